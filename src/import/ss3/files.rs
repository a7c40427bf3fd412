//! What the four files say.

use super::{control, data, forecast, starter};

pub(super) struct Files {
    pub starter: starter::Starter,
    pub data: data::Data,
    pub control: control::Control,
    pub forecast: forecast::Forecast,
}
