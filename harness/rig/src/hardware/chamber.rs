//! The climate around the module.

use std::fmt;

use lcdrig_base::error::RigError;
use lcdrig_base::units::{Celsius, Percent};

pub trait Chamber {
    /// Returns false if a person has to do it.
    fn set(&mut self, setpoint: &Setpoint) -> Result<bool, RigError>;

    /// In degrees Celsius, or percent. `None` where there is no such sensor.
    fn read(&mut self, sensor: Sensor) -> Result<Option<f64>, RigError>;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sensor {
    Temperature,
    Humidity,
}

impl Sensor {
    pub const BOTH: [Self; 2] = [Self::Temperature, Self::Humidity];
}

/// What is `None` is left to itself.
#[derive(Clone, Default, PartialEq)]
pub struct Setpoint {
    pub temperature: Option<Celsius>,
    pub humidity: Option<Percent>,
    pub vibration: Option<String>,
}

impl fmt::Display for Setpoint {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let parts = [
            self.temperature.map(|temperature| temperature.to_string()),
            self.humidity.map(|humidity| format!("{humidity} RH")),
            self.vibration.clone(),
        ];
        let parts: Vec<_> = parts.into_iter().flatten().collect();
        f.write_str(&if parts.is_empty() { "off".to_owned() } else { parts.join(", ") })
    }
}
