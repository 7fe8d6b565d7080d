//! A USB device's identity.

use std::fmt;
use std::str::FromStr;

/// `VID:PID` or `VID:PID:SERIAL`, the first two in hexadecimal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UsbId {
    pub vendor: u16,
    pub product: u16,
    pub serial: Option<String>,
}

impl UsbId {
    pub fn matches(&self, found: &Self) -> bool {
        (self.vendor, self.product) == (found.vendor, found.product)
            && (self.serial.is_none() || self.serial == found.serial)
    }

    /// The one device among these that has this identity.
    pub fn pick<T>(&self, what: &str, mut devices: Vec<(Self, T)>) -> Result<T, String> {
        let list = |devices: &[(Self, T)]| {
            devices.iter().map(|(id, _)| id.to_string()).collect::<Vec<_>>().join(", ")
        };
        let all = list(&devices);
        devices.retain(|(found, _)| self.matches(found));
        match devices.len() {
            0 if all.is_empty() => Err(format!("no {what} is connected; plug in {self}")),
            0 => Err(format!(
                "no {what} is {self}; plug it in, or name one of these in the rig file: {all}"
            )),
            1 => Ok(devices.remove(0).1),
            _ => Err(format!(
                "more than one {what} is {self}; add the serial number of one of {}",
                list(&devices)
            )),
        }
    }
}

impl FromStr for UsbId {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut parts = text.trim().splitn(3, ':');
        let mut number = || u16::from_str_radix(parts.next()?, 16).ok();
        let (vendor, product) = number()
            .zip(number())
            .ok_or_else(|| format!("`{text}` is not VID:PID or VID:PID:SERIAL, as in 2e8a:000c"))?;
        Ok(Self {
            vendor,
            product,
            serial: parts.next().filter(|serial| !serial.is_empty()).map(str::to_owned),
        })
    }
}

impl<'de> serde::Deserialize<'de> for UsbId {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        lcdrig_base::units::from_text(deserializer)
    }
}

impl fmt::Display for UsbId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:04x}:{:04x}", self.vendor, self.product)?;
        self.serial.iter().try_for_each(|serial| write!(f, ":{serial}"))
    }
}

#[cfg(test)]
mod tests {
    use super::UsbId;

    #[test]
    fn a_device_is_picked_only_when_one_alone_matches() {
        let pick = |wanted: &str| {
            let devices = ["2e8a:000c:A1", "2e8a:000c:B:2", "0483:3748"]
                .iter()
                .zip(0..)
                .map(|(id, index)| (id.parse().unwrap(), index));
            wanted.parse::<UsbId>().unwrap().pick("probe", devices.collect())
        };
        assert_eq!((pick("2E8A:000C:B:2"), pick("483:3748")), (Ok(1), Ok(2)));
        assert!(pick("2e8a:000c").unwrap_err().contains("2e8a:000c:A1, 2e8a:000c:B:2"));
        assert!(pick("2e8a:000c:C3").unwrap_err().contains("name one of these"));
    }
}
