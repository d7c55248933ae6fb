//! The framework's CLAP plugin, with what it lacks: parameters that have the script's names and
//! that the script can move, marking the project as changed, and keeping a damaged state.
//!
//! The host gets a copy of the framework's tables with some functions replaced. The framework's own
//! read only `plugin_data` from the table that they are called with, so they work on the copy.
//!
//! Every function here that takes a `plugin` is called by the host with the table that
//! [`Instance::create`] gave it, and with the other pointers as CLAP prescribes.

use std::ffi::{CStr, c_char, c_void};
use std::ptr::{null, null_mut};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use clap_sys::events::{
    CLAP_CORE_EVENT_SPACE_ID, CLAP_EVENT_PARAM_VALUE, clap_event_header, clap_event_param_value,
};
use clap_sys::ext::params::*;
use clap_sys::ext::render::{
    CLAP_EXT_RENDER, CLAP_RENDER_OFFLINE, clap_plugin_render, clap_plugin_render_mode,
};
use clap_sys::ext::state::{CLAP_EXT_STATE, clap_host_state, clap_plugin_state};
use clap_sys::process::{CLAP_PROCESS_ERROR, clap_process, clap_process_status};
use clap_sys::stream::clap_istream;
use nice_plug::prelude::ClapPlugin;
use nice_plug::wrapper::clap::{Wrapper, clap_host, clap_plugin};

use super::is;
use crate::shared::Shared;
use crate::slots::{SLOT_COUNT, slot_number};
use crate::state::read_stream;

#[derive(Clone, Copy)]
struct Host(*const clap_host);

// SAFETY: other threads only call `request_callback`, which CLAP allows from any thread.
unsafe impl Send for Host {}
// SAFETY: likewise.
unsafe impl Sync for Host {}

impl Host {
    fn wake(self) {
        // SAFETY: the host outlives the plugin, and `destroy` takes the waker away.
        unsafe { (*self.0).request_callback.into_iter().for_each(|request| request(self.0)) }
    }

    /// # Safety
    /// `Table` is that of the extension `id`, and the plugin has been initialised.
    unsafe fn extension<Table>(&self, id: &CStr) -> Option<&Table> {
        // SAFETY: the host outlives the plugin, and gives null or the table.
        unsafe { (*self.0).get_extension?(self.0, id.as_ptr()).cast::<Table>().as_ref() }
    }
}

/// It starts with the table that the host holds, so a pointer to that is one to all of it.
#[repr(C)]
pub struct Instance {
    table: clap_plugin,
    parameters: clap_plugin_params,
    state: clap_plugin_state,
    /// The framework's three.
    inner: (clap_plugin, clap_plugin_params, clap_plugin_state),
    host: Host,
    shared: Arc<Shared>,
}

static RENDER: clap_plugin_render = clap_plugin_render {
    has_hard_realtime_requirement: Some(needs_real_time),
    set: Some(set_mode),
};

impl Instance {
    /// # Safety
    /// `host` outlives the plugin.
    pub unsafe fn create<P: ClapPlugin>(host: *const clap_host) -> *const clap_plugin {
        // SAFETY: the caller vouches for the host.
        let (wrapper, shared) = crate::with_shared(|| unsafe { Wrapper::<P>::new(host) });
        let (inner, host) = (*wrapper.clap_plugin.borrow(), Host(host));
        // SAFETY: the wrapper is alive, and gives the table of each extension for its ID.
        let tables = inner.get_extension.and_then(|get| unsafe {
            let parameters =
                get(&inner, CLAP_EXT_PARAMS.as_ptr()).cast::<clap_plugin_params>().as_ref()?;
            Some((
                *parameters,
                *get(&inner, CLAP_EXT_STATE.as_ptr()).cast::<clap_plugin_state>().as_ref()?,
            ))
        });
        let (Some(shared), Some((parameters, state))) = (shared, tables) else { return null() };
        // The framework's `destroy` takes this reference back.
        std::mem::forget(wrapper);
        shared.notices.waker.set(Some(Box::new(move || host.wake())));
        let instance = Self {
            table: clap_plugin {
                destroy: Some(destroy),
                process: Some(process),
                get_extension: Some(extension),
                on_main_thread: Some(on_main_thread),
                ..inner
            },
            parameters: clap_plugin_params { get_info: Some(describe), ..parameters },
            state: clap_plugin_state { load: Some(load), ..state },
            inner: (inner, parameters, state),
            host,
            shared,
        };
        Box::into_raw(Box::new(instance)).cast()
    }

    /// # Safety
    /// This is the main thread.
    unsafe fn tell_host(&self) {
        let [slots_changed, is_dirty] = self.shared.notices.take();
        // SAFETY: each table is that of its ID, and both functions are for the main thread.
        unsafe {
            if slots_changed
                && let Some(rescan) = self
                    .host
                    .extension::<clap_host_params>(CLAP_EXT_PARAMS)
                    .and_then(|table| table.rescan)
            {
                rescan(
                    self.host.0,
                    CLAP_PARAM_RESCAN_INFO | CLAP_PARAM_RESCAN_TEXT | CLAP_PARAM_RESCAN_VALUES,
                );
            }
            if is_dirty
                && let Some(mark) = self
                    .host
                    .extension::<clap_host_state>(CLAP_EXT_STATE)
                    .and_then(|table| table.mark_dirty)
            {
                mark(self.host.0);
            }
        }
    }
}

unsafe extern "C" fn destroy(plugin: *const clap_plugin) {
    // SAFETY: see the top of this file. The host makes no call after this one.
    unsafe {
        let instance = Box::from_raw(plugin.cast::<Instance>().cast_mut());
        instance.shared.notices.waker.set(None);
        instance.inner.0.destroy.into_iter().for_each(|destroy| destroy(plugin));
    }
}

unsafe extern "C" fn extension(plugin: *const clap_plugin, id: *const c_char) -> *const c_void {
    // SAFETY: see the top of this file.
    unsafe {
        let instance = &*plugin.cast::<Instance>();
        match () {
            () if is(id, CLAP_EXT_PARAMS) => (&raw const instance.parameters).cast(),
            () if is(id, CLAP_EXT_STATE) => (&raw const instance.state).cast(),
            () if is(id, CLAP_EXT_RENDER) => (&raw const RENDER).cast(),
            () => instance.inner.0.get_extension.map_or(null(), |get| get(plugin, id)),
        }
    }
}

unsafe extern "C" fn on_main_thread(plugin: *const clap_plugin) {
    // SAFETY: see the top of this file. The host calls this on its main thread.
    unsafe {
        let instance = &*plugin.cast::<Instance>();
        instance.inner.0.on_main_thread.into_iter().for_each(|inner| inner(plugin));
        instance.tell_host();
    }
}

/// Events go out in order, so the script's moves come on the block's last frame.
unsafe extern "C" fn process(
    plugin: *const clap_plugin,
    block: *const clap_process,
) -> clap_process_status {
    // SAFETY: see the top of this file. The host copies an event during the call that pushes it.
    unsafe {
        let instance = &*plugin.cast::<Instance>();
        let status =
            instance.inner.0.process.map_or(CLAP_PROCESS_ERROR, |process| process(plugin, block));
        let Some(block) = block.as_ref() else { return status };
        let Some(push) = block.out_events.as_ref().and_then(|events| events.try_push) else {
            return status;
        };
        for slot in instance.shared.notices.take_moved() {
            let header = clap_event_header {
                size: size_of::<clap_event_param_value>() as u32,
                time: block.frames_count.saturating_sub(1),
                space_id: CLAP_CORE_EVENT_SPACE_ID,
                type_: CLAP_EVENT_PARAM_VALUE,
                flags: 0,
            };
            let (param_id, value) =
                (slot_number(slot), instance.shared.slots.position(slot).into());
            let event = clap_event_param_value {
                header,
                param_id,
                cookie: null_mut(),
                note_id: -1,
                port_index: -1,
                channel: -1,
                key: -1,
                value,
            };
            push(block.out_events, (&raw const event).cast());
        }
        status
    }
}

unsafe extern "C" fn describe(
    plugin: *const clap_plugin,
    index: u32,
    answer: *mut clap_param_info,
) -> bool {
    // SAFETY: see the top of this file. The framework has filled `answer` in if it gives true.
    let (instance, answer) = unsafe {
        let instance = &*plugin.cast::<Instance>();
        // The framework panics on the index after the last.
        if index as usize >= SLOT_COUNT
            || !instance.inner.1.get_info.is_some_and(|describe| describe(plugin, index, answer))
        {
            return false;
        }
        (instance, &mut *answer)
    };
    if let Some((name, default)) = instance.shared.slots.label_of(index as usize) {
        let name = &name[..name.floor_char_boundary(answer.name.len() - 1)];
        answer
            .name
            .iter_mut()
            .zip(name.bytes().chain([0]))
            .for_each(|(place, byte)| *place = byte as c_char);
        answer.default_value = default.into();
    }
    true
}

/// Reads from the slice that the stream's context points to.
unsafe extern "C" fn read_slice(
    stream: *const clap_istream,
    buffer: *mut c_void,
    size: u64,
) -> i64 {
    // SAFETY: only `load` makes such a stream, and the framework passes room for `size` bytes.
    unsafe {
        let rest = &mut *(*stream).ctx.cast::<&[u8]>();
        let part;
        (part, *rest) = rest.split_at(rest.len().min(size as usize));
        buffer.cast::<u8>().copy_from(part.as_ptr(), part.len());
        part.len() as i64
    }
}

/// The bytes are read here first, so that they can be kept if the framework refuses them.
unsafe extern "C" fn load(plugin: *const clap_plugin, stream: *const clap_istream) -> bool {
    // SAFETY: see the top of this file. The host calls this on its main thread; `part` has the room
    // that is named, and `rest` outlives the stream that points to it.
    unsafe {
        let instance = &*plugin.cast::<Instance>();
        let Some(read) = stream.as_ref().and_then(|stream| stream.read) else { return false };
        let bytes = read_stream(|part| read(stream, part.as_mut_ptr().cast(), part.len() as u64));
        let mut rest = &bytes[..];
        let copy = clap_istream { ctx: (&raw mut rest).cast(), read: Some(read_slice) };
        let is_loaded = instance.inner.2.load.is_some_and(|load| load(plugin, &copy));
        if !is_loaded {
            instance.shared.keep_refused(&bytes);
        }
        instance.tell_host();
        is_loaded
    }
}

extern "C" fn needs_real_time(_: *const clap_plugin) -> bool {
    false
}

unsafe extern "C" fn set_mode(plugin: *const clap_plugin, mode: clap_plugin_render_mode) -> bool {
    // SAFETY: see the top of this file.
    unsafe { &*plugin.cast::<Instance>() }
        .shared
        .is_offline
        .store(mode == CLAP_RENDER_OFFLINE, Ordering::Relaxed);
    true
}
