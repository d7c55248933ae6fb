//! The framework's VST3 object, with one addition: after a state is loaded, the host is told to
//! read the parameters again.
//!
//! Another script puts other controls in the slots. A host that keeps its own copy of the values
//! would otherwise write the old script's back over them.

use std::sync::Mutex;

use nice_plug::prelude::Vst3Plugin;
use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::ChannelContext::IInfoListenerTrait;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::{
    FIDString, FUnknown, IBStream, IPlugView, IPluginBaseTrait, TBool, TUID, int16, int32,
    kResultOk, tresult, uint32,
};
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComRef};

use crate::shared::lock;

pub struct Instance<P: Vst3Plugin> {
    wrapper: Wrapper<P>,
    handler: Mutex<Option<ComPtr<IComponentHandler>>>,
}

impl<P: Vst3Plugin> Instance<P> {
    pub fn new() -> Self {
        Self { wrapper: Wrapper::new(), handler: Mutex::new(None) }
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
    forward! { IPluginBaseTrait:
        initialize(context: *mut FUnknown);
        terminate();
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
        getState(stream: *mut IBStream);
    }

    unsafe fn setState(&self, stream: *mut IBStream) -> tresult {
        // SAFETY: the same method gets the same argument, for which the host vouches.
        let result = unsafe { IComponentTrait::setState(&self.wrapper, stream) };
        // The host calls back into us, so the lock is not held meanwhile.
        let handler = lock(&self.handler).clone();
        if let Some(handler) = handler.filter(|_| result == kResultOk) {
            // SAFETY: we hold a reference to the handler, and this is the thread that the host loads states on.
            unsafe { handler.restartComponent(RestartFlags_::kParamValuesChanged) };
        }
        result
    }
}

impl<P: Vst3Plugin> IEditControllerTrait for Instance<P> {
    forward! { IEditControllerTrait:
        setComponentState(stream: *mut IBStream);
        setState(stream: *mut IBStream);
        getState(stream: *mut IBStream);
        getParameterCount() -> int32;
        getParameterInfo(index: int32, answer: *mut ParameterInfo);
        getParamStringByValue(id: ParamID, value: ParamValue, text: *mut String128);
        getParamValueByString(id: ParamID, text: *mut TChar, value: *mut ParamValue);
        normalizedParamToPlain(id: ParamID, value: ParamValue) -> ParamValue;
        plainParamToNormalized(id: ParamID, value: ParamValue) -> ParamValue;
        getParamNormalized(id: ParamID) -> ParamValue;
        setParamNormalized(id: ParamID, value: ParamValue);
        createView(name: FIDString) -> *mut IPlugView;
    }

    unsafe fn setComponentHandler(&self, handler: *mut IComponentHandler) -> tresult {
        // SAFETY: the host passes null or a live handler, to which `to_com_ptr` adds our reference.
        unsafe {
            *lock(&self.handler) = ComRef::from_raw(handler).map(|handler| handler.to_com_ptr());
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
        setupProcessing(setup: *mut ProcessSetup);
        setProcessing(is_processing: TBool);
        process(data: *mut ProcessData);
        getTailSamples() -> uint32;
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
