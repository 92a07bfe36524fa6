//! Hands `vlamp::live` to JavaScript. `web/src/protocol.ts` has the types of what it returns.

#![cfg(target_family = "wasm")]

use serde::Serialize;
use vlamp::live::{self, LiveRun, nonblocking};
use vlamp::{Backend, Hardware, HardwareOptions};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::js_sys::Function;

fn to_js(value: impl Serialize) -> Result<JsValue, JsError> {
    let serializer = serde_wasm_bindgen::Serializer::new().serialize_missing_as_null(true);
    value.serialize(&serializer).map_err(|cause| JsError::new(&cause.to_string()))
}

/// Throws a panic's message to JavaScript, which would otherwise show only "unreachable".
#[wasm_bindgen(start)]
fn report_panics() {
    std::panic::set_hook(Box::new(|panic| wasm_bindgen::throw_str(&panic.to_string())));
}

/// An open GPU, or the CPU path.
#[wasm_bindgen]
pub struct Device(Hardware);

#[wasm_bindgen]
impl Device {
    pub fn cpu() -> Result<Device, JsError> {
        let mut options = HardwareOptions::default();
        options.backend = Backend::Cpu;
        Ok(Self(Hardware::open(&options)?))
    }

    /// Opens the browser's GPU, which messages will call by this name.
    pub async fn gpu(name: String) -> Result<Device, JsError> {
        let mut options = HardwareOptions::default();
        options.backend = Backend::Gpu;
        Ok(Self(nonblocking::open_gpu(&options, Some(name)).await?))
    }

    #[wasm_bindgen(js_name = isUsable)]
    pub fn is_usable(&self) -> bool {
        self.0.is_sound()
    }

    fn in_precision(&self, name: JsValue) -> Result<Hardware, JsError> {
        let precision =
            serde_wasm_bindgen::from_value(name).map_err(|cause| JsError::new(&cause.to_string()))?;
        Ok(self.0.with_precision(precision)?)
    }

    /// `announce` is called with the name of each run of any search for the grid.
    pub async fn start(
        &self,
        config: String,
        precision: JsValue,
        most_bytes: f64,
        announce: Function,
    ) -> Result<Run, JsError> {
        let announce = |text: &str| _ = announce.call1(&JsValue::NULL, &text.into());
        Ok(Run(LiveRun::start(&config, &self.in_precision(precision)?, most_bytes, &announce).await?))
    }

    #[wasm_bindgen(js_name = timeAGrid)]
    pub async fn time_a_grid(
        &self,
        index: usize,
        precision: JsValue,
        most_bytes: f64,
    ) -> Result<JsValue, JsError> {
        to_js(live::time_a_grid(index, &self.in_precision(precision)?, most_bytes).await?)
    }
}

/// A run on a device. JavaScript must await each call before it makes the next.
#[wasm_bindgen]
pub struct Run(LiveRun);

#[wasm_bindgen]
impl Run {
    pub fn outline(&self) -> Result<JsValue, JsError> {
        to_js(self.0.outline())
    }

    #[wasm_bindgen(js_name = takeATurn)]
    pub async fn take_a_turn(&mut self, until: f64, seconds: f64) -> Result<JsValue, JsError> {
        to_js(self.0.take_a_turn(until, seconds).await)
    }

    #[wasm_bindgen(js_name = errorBar)]
    pub async fn error_bar(&self) -> Result<JsValue, JsError> {
        to_js(self.0.error_bar().await?)
    }

    #[wasm_bindgen(js_name = phaseSpace)]
    pub async fn phase_space(&mut self, choice: usize) -> Result<JsValue, JsError> {
        to_js(self.0.phase_space(choice).await?)
    }

    pub async fn profile(&mut self, choice: usize) -> Result<JsValue, JsError> {
        to_js(self.0.profile(choice).await?)
    }
}
