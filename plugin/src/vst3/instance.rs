//! The framework's VST3 object, with what it lacks: parameters that have the script's names and that
//! the script can move, marking the project as changed, the true offline flag, and keeping a damaged state.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use nice_plug::prelude::Vst3Plugin;
use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::Steinberg::IBStream_::IStreamSeekMode_;
use nice_plug::wrapper::vst3::vst3::Steinberg::Linux::{IRunLoop, IRunLoopTrait, ITimerHandler};
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::ChannelContext::IInfoListenerTrait;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::{
    FIDString, FUnknown, IBStream, IBStreamTrait, IPlugView, IPluginBaseTrait, TBool, TUID, int16,
    int32, kInvalidArgument, kResultOk, tresult, uint32,
};
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComRef, ComWrapper};

use super::messenger::{Messenger, Timer};
use crate::notices::Task;
use crate::shared::{Shared, lock};
use crate::slots::slot_number;
use crate::state::read_stream;

/// How often a Linux host's run loop has us look for notices, in milliseconds.
const TIMER_INTERVAL: u64 = 50;

pub struct Instance<P: Vst3Plugin> {
    wrapper: Wrapper<P>,
    messenger: Arc<Messenger>,
    timer: Mutex<Option<(ComPtr<IRunLoop>, ComPtr<ITimerHandler>)>>,
}

impl<P: Vst3Plugin> Instance<P> {
    pub fn new() -> Option<Self> {
        let (wrapper, shared) = crate::with_shared(Wrapper::new);
        let (shared, messenger) = (shared.clone()?, Arc::new(Messenger::new(shared?)));
        let (waking, telling) = (shared.clone(), messenger.clone());
        shared.notices.teller.set(Some(Box::new(move || telling.tell_from_main_thread())));
        // On Linux the framework reaches the main thread only through an open window.
        shared.notices.waker.set(Some(Box::new(move || {
            if !cfg!(target_os = "linux") || waking.notices.has_window.load(Ordering::Relaxed) {
                waking.notices.schedule(Task::Tell);
            }
        })));
        Some(Self { wrapper, messenger, timer: Mutex::new(None) })
    }

    fn shared(&self) -> &Shared {
        &self.messenger.shared
    }

    fn stop_timer(&self) {
        if let Some((run_loop, timer)) = lock(&self.timer).take() {
            // SAFETY: we hold a reference to each.
            unsafe { run_loop.unregisterTimer(timer.as_ptr()) };
        }
    }

    fn set_mode(&self, mode: int32) {
        self.shared()
            .is_offline
            .store(i64::from(mode) == i64::from(ProcessModes_::kOffline), Ordering::Relaxed);
    }
}

/// The hooks hold the instance's shared part, and must not reach the framework's object as it goes.
impl<P: Vst3Plugin> Drop for Instance<P> {
    fn drop(&mut self) {
        self.stop_timer();
        let notices = &self.shared().notices;
        notices.waker.set(None);
        notices.teller.set(None);
        notices.drain();
    }
}

/// What `stream` holds from `start` on.
fn read_from(stream: ComRef<IBStream>, start: i64) -> Vec<u8> {
    // SAFETY: the stream is alive for the host's call, and `part` has the room that is named.
    unsafe {
        stream.seek(start, IStreamSeekMode_::kIBSeekSet as int32, &mut 0);
        read_stream(|part| {
            let mut count = 0;
            let result = stream.read(part.as_mut_ptr().cast(), part.len() as int32, &mut count);
            if result == kResultOk { count.into() } else { 0 }
        })
    }
}

impl<P: Vst3Plugin> Class for Instance<P> {
    type Interfaces = <Wrapper<P> as Class>::Interfaces;
}

/// Methods of `$interface` that the framework's object answers. They give a `tresult` unless they say.
macro_rules! forward {
    (@result) => { tresult };
    (@result $result:ty) => { $result };
    ($interface:ident: $($method:ident($($name:ident: $kind:ty),*) $(-> $result:ty)?;)*) => {$(
        unsafe fn $method(&self, $($name: $kind),*) -> forward!(@result $($result)?) {
            // SAFETY: the same method gets the same arguments, for which the host vouches.
            unsafe { $interface::$method(&self.wrapper, $($name),*) }
        }
    )*};
}

impl<P: Vst3Plugin> IPluginBaseTrait for Instance<P> {
    unsafe fn initialize(&self, context: *mut FUnknown) -> tresult {
        self.stop_timer();
        // SAFETY: the host passes null or a live object, and the timer lives until it is taken off the loop.
        unsafe {
            let run_loop = ComRef::from_raw(context).and_then(|context| context.cast::<IRunLoop>());
            let timer = run_loop
                .zip(ComWrapper::new(Timer(self.messenger.clone())).to_com_ptr::<ITimerHandler>());
            *lock(&self.timer) = timer.filter(|(run_loop, timer)| {
                run_loop.registerTimer(timer.as_ptr(), TIMER_INTERVAL) == kResultOk
            });
            self.wrapper.initialize(context)
        }
    }

    unsafe fn terminate(&self) -> tresult {
        self.stop_timer();
        self.messenger.set_handler(None);
        // SAFETY: the host has made the same call.
        unsafe { self.wrapper.terminate() }
    }
}

impl<P: Vst3Plugin> IComponentTrait for Instance<P> {
    forward! { IComponentTrait:
        getControllerClassId(class: *mut TUID);
        setIoMode(mode: IoMode);
        getBusCount(media: MediaType, direction: BusDirection) -> int32;
        getBusInfo(media: MediaType, direction: BusDirection, index: int32, answer: *mut BusInfo);
        getRoutingInfo(input: *mut RoutingInfo, output: *mut RoutingInfo);
        activateBus(media: MediaType, direction: BusDirection, index: int32, is_active: TBool);
        setActive(is_active: TBool);
    }

    unsafe fn getState(&self, stream: *mut IBStream) -> tresult {
        self.shared().slots.mend();
        // SAFETY: the same method gets the same argument, for which the host vouches.
        unsafe { IComponentTrait::getState(&self.wrapper, stream) }
    }

    /// Another script puts other controls in the slots. A host that keeps its own copy of the values
    /// would write the old script's back over them, unless it is told at once.
    unsafe fn setState(&self, stream: *mut IBStream) -> tresult {
        let mut start = 0;
        // SAFETY: the host passes null or a live stream, which the same method then gets.
        let (own, result) = unsafe {
            let Some(own) = ComRef::from_raw(stream) else { return kInvalidArgument };
            own.tell(&mut start);
            (own, IComponentTrait::setState(&self.wrapper, stream))
        };
        if result != kResultOk {
            self.shared().keep_refused(&read_from(own, start));
        }
        self.messenger.tell();
        result
    }
}

impl<P: Vst3Plugin> IEditControllerTrait for Instance<P> {
    forward! { IEditControllerTrait:
        setComponentState(stream: *mut IBStream);
        setState(stream: *mut IBStream);
        getState(stream: *mut IBStream);
        getParameterCount() -> int32;
        getParamStringByValue(id: ParamID, value: ParamValue, text: *mut String128);
        getParamValueByString(id: ParamID, text: *mut TChar, value: *mut ParamValue);
        normalizedParamToPlain(id: ParamID, value: ParamValue) -> ParamValue;
        plainParamToNormalized(id: ParamID, value: ParamValue) -> ParamValue;
        getParamNormalized(id: ParamID) -> ParamValue;
        setParamNormalized(id: ParamID, value: ParamValue);
        createView(name: FIDString) -> *mut IPlugView;
    }

    unsafe fn getParameterInfo(&self, index: int32, answer: *mut ParameterInfo) -> tresult {
        // SAFETY: the same method gets the same arguments, and has filled `answer` in if it succeeds.
        let answer = unsafe {
            if index >= self.wrapper.getParameterCount()
                || self.wrapper.getParameterInfo(index, answer) != kResultOk
            {
                return kInvalidArgument;
            }
            &mut *answer
        };
        if let Some((name, default)) = self.shared().slots.label_of(index as usize) {
            let units = name.encode_utf16().take(answer.title.len() - 1).chain([0]);
            answer.title.iter_mut().zip(units).for_each(|(place, unit)| *place = unit as TChar);
            (answer.shortTitle, answer.defaultNormalizedValue) = (answer.title, default.into());
        }
        kResultOk
    }

    unsafe fn setComponentHandler(&self, handler: *mut IComponentHandler) -> tresult {
        // SAFETY: the host passes null or a live handler, to which `to_com_ptr` adds our reference.
        unsafe {
            self.messenger
                .set_handler(ComRef::from_raw(handler).map(|handler| handler.to_com_ptr()));
            self.wrapper.setComponentHandler(handler)
        }
    }
}

impl<P: Vst3Plugin> IAudioProcessorTrait for Instance<P> {
    forward! { IAudioProcessorTrait:
        setBusArrangements(inputs: *mut SpeakerArrangement, input_count: int32, outputs: *mut SpeakerArrangement, output_count: int32);
        getBusArrangement(direction: BusDirection, index: int32, answer: *mut SpeakerArrangement);
        canProcessSampleSize(size: int32);
        getLatencySamples() -> uint32;
        setProcessing(is_processing: TBool);
        getTailSamples() -> uint32;
    }

    /// The framework passes the mode on one call late.
    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        // SAFETY: the host passes null or its setup, which the same method then gets.
        unsafe {
            setup.as_ref().into_iter().for_each(|setup| self.set_mode(setup.processMode));
            self.wrapper.setupProcessing(setup)
        }
    }

    unsafe fn process(&self, data: *mut ProcessData) -> tresult {
        // SAFETY: the host passes null or its block, whose objects are alive for the call.
        unsafe {
            let result = self.wrapper.process(data);
            let Some(data) = data.as_ref() else { return result };
            let Some(changes) = ComRef::from_raw(data.outputParameterChanges) else {
                return result;
            };
            for slot in self.shared().notices.take_moved() {
                if let Some(queue) =
                    ComRef::from_raw(changes.addParameterData(&slot_number(slot), &mut 0))
                {
                    queue.addPoint(
                        (data.numSamples - 1).max(0),
                        self.shared().slots.position(slot).into(),
                        &mut 0,
                    );
                }
            }
            result
        }
    }
}

impl<P: Vst3Plugin> IMidiMappingTrait for Instance<P> {
    forward! { IMidiMappingTrait:
        getMidiControllerAssignment(bus: int32, channel: int16, controller: CtrlNumber, id: *mut ParamID);
    }
}

impl<P: Vst3Plugin> INoteExpressionControllerTrait for Instance<P> {
    forward! { INoteExpressionControllerTrait:
        getNoteExpressionCount(bus: int32, channel: int16) -> int32;
        getNoteExpressionInfo(bus: int32, channel: int16, index: int32, answer: *mut NoteExpressionTypeInfo);
        getNoteExpressionStringByValue(bus: int32, channel: int16, id: NoteExpressionTypeID, value: NoteExpressionValue, text: *mut String128);
        getNoteExpressionValueByString(bus: int32, channel: int16, id: NoteExpressionTypeID, text: *const TChar, value: *mut NoteExpressionValue);
    }
}

impl<P: Vst3Plugin> IProcessContextRequirementsTrait for Instance<P> {
    forward! { IProcessContextRequirementsTrait:
        getProcessContextRequirements() -> uint32;
    }
}

impl<P: Vst3Plugin> IUnitInfoTrait for Instance<P> {
    forward! { IUnitInfoTrait:
        getUnitCount() -> int32;
        getUnitInfo(index: int32, answer: *mut UnitInfo);
        getProgramListCount() -> int32;
        getProgramListInfo(index: int32, answer: *mut ProgramListInfo);
        getProgramName(list: ProgramListID, program: int32, name: *mut String128);
        getProgramInfo(list: ProgramListID, program: int32, attribute: CString, value: *mut String128);
        hasProgramPitchNames(list: ProgramListID, program: int32);
        getProgramPitchName(list: ProgramListID, program: int32, pitch: int16, name: *mut String128);
        getSelectedUnit() -> UnitID;
        selectUnit(unit: UnitID);
        getUnitByBus(media: MediaType, direction: BusDirection, bus: int32, channel: int32, unit: *mut UnitID);
        setUnitProgramData(list: int32, program: int32, stream: *mut IBStream);
    }
}

impl<P: Vst3Plugin> IInfoListenerTrait for Instance<P> {
    forward! { IInfoListenerTrait:
        setChannelContextInfos(attributes: *mut IAttributeList);
    }
}
