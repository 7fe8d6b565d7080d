//! What a simulated camera looks at, and all that is imperfect about the two.

use lcdrig_module::fixture::{Fixture, Polarity};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum SimulatedCamera {
    /// An ordinary webcam: a little of each flaw, at 4 pixels per dot
    #[default]
    Webcam,
    /// Nearly square on, in focus and still, over clean glass
    Tidy,
    /// Turn, tilt, lens, blur, noise, light, exposure, JPEG and glass drawn from --seed
    Rough,
    /// Rough, and out of place by up to 0.4% of its longer side in each photo
    Shaky,
    /// Rough, with every flaw of real photos drawn from --seed over its measured range
    Mixed,
    /// A steadied phone: each photo shifted, turned and refocused
    Phone,
    /// With specks of up to 0.8 dot on the cover
    Dusty,
    /// With a hot spot that clips, on an edge-lit backlight
    HotSpot,
    /// Over glass that takes eight times as long as its fixture says
    Lagging,
    /// Out of focus
    Blurred,
    /// With a lamp's reflection
    Glare,
    /// At 2 pixels per dot
    Distant,
    /// With part of the glass out of view
    CutOff,
    /// Knocked after the first photo
    Knocked,
    /// Aimed at the desk beside the module
    Aside,
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum GlassKind {
    /// STN with a backlight
    YellowGreen,
    /// Negative STN, which clips the blue channel
    Blue,
    /// Grey, with a white backlight
    Fstn,
    /// Grey-green, lit from the front, so that the dots cast shadows
    Reflective,
}

pub type Colour = [f32; 3];

impl GlassKind {
    const ALL: [Self; 4] = [Self::YellowGreen, Self::Blue, Self::Fstn, Self::Reflective];

    /// The light of a dot that is off, and of one that is on, with this contrast in red.
    pub fn colours(self, contrast: f32) -> [Colour; 2] {
        // The brighter state, and how much of red's contrast each channel has, as a power.
        let (bright, powers): (Colour, Colour) = match self {
            Self::YellowGreen => ([0.38, 0.56, 0.04], [1.0, 0.9, -0.15]),
            Self::Blue => ([0.40, 0.50, 2.2], [1.0, 0.6, 0.2]),
            Self::Fstn => ([0.50, 0.53, 0.55], [1.0, 0.98, 0.85]),
            Self::Reflective => ([0.23, 0.29, 0.20], [1.0, 0.98, 0.65]),
        };
        let dark = [0, 1, 2].map(|channel| bright[channel] / contrast.powf(powers[channel]));
        if self == Self::Blue { [dark, bright] } else { [bright, dark] }
    }
}

/// Angles are in radians, and lengths in pixels unless they say dots.
#[derive(Clone, Copy)]
pub struct Scene {
    /// Where the dots are smallest, at least.
    pub pitch: f32,
    pub tilt: f32,
    pub tilt_direction: f32,
    pub roll: f32,
    /// How much further out the photo's corners look than a perfect lens would.
    pub distortion: f32,
    /// In dots, around the glass.
    pub margin: f32,
    /// As shares of the photo.
    pub aim: [f32; 2],
    pub is_aside: bool,
    pub blur: f32,
    /// In levels.
    pub noise: f32,
    /// How many times brighter the glass is at its right than at its left, and at its bottom than at its top.
    pub gradient: [f32; 2],
    /// What it adds to the light, and its place as shares of the glass.
    pub hot_spot: (f32, [f32; 2]),
    pub vignette: f32,
    pub glare: bool,
    pub glass: GlassKind,
    pub contrast: f32,
    pub has_metal_bezel: bool,
    /// How much a dot follows the rest of its column.
    pub crosstalk: f32,
    /// In dots. Only reflective glass has one.
    pub shadow: [f32; 2],
    /// The share of a change that is left after the fixture's settling time.
    pub ghost: f32,
    pub specks: usize,
    /// The most that any photo is out by: as a share of its longer side, in scale, and in angle.
    pub shake: f32,
    pub breathing: f32,
    pub turn: f32,
    /// As a share of the longer side, in each photo but the first.
    pub knock: f32,
    pub adapts_exposure: bool,
    /// One colour for each four pixels.
    pub halves_chroma: bool,
    pub jpeg_quality: Option<u8>,
}

impl Scene {
    pub fn new(
        kind: SimulatedCamera,
        glass: Option<GlassKind>,
        fixture: &Fixture,
        random: &mut fastrand::Rng,
    ) -> Self {
        // A grid's picture has one dot for each segment, and segments are larger than dots.
        let is_grid = fixture.screen_size.1 < 8;
        let is_negative = fixture.glass.polarity == Some(Polarity::Negative);
        let tidy = Self {
            pitch: if is_grid { 8.0 } else { 4.0 },
            tilt: 0.04,
            tilt_direction: 1.0,
            roll: 0.01,
            distortion: 0.01,
            margin: 8.0,
            aim: [0.0; 2],
            is_aside: false,
            blur: 0.6,
            noise: 2.0,
            gradient: [1.2, 0.95],
            hot_spot: (0.0, [0.2, 0.4]),
            vignette: 0.1,
            glare: false,
            glass: if is_negative { GlassKind::Blue } else { GlassKind::YellowGreen },
            contrast: 5.0,
            has_metal_bezel: false,
            crosstalk: 0.0,
            shadow: [0.3, 0.4],
            ghost: 0.01,
            specks: 0,
            shake: 0.0,
            breathing: 0.0,
            turn: 0.0,
            knock: 0.0,
            adapts_exposure: false,
            halves_chroma: false,
            jpeg_quality: None,
        };
        let webcam = Self {
            blur: 0.8,
            gradient: [1.4, 0.9],
            hot_spot: (0.15, tidy.hot_spot.1),
            crosstalk: 0.03,
            ghost: 0.04,
            specks: 4,
            shake: 0.0004,
            breathing: 0.001,
            adapts_exposure: true,
            halves_chroma: true,
            ..tidy
        };
        let scene = match kind {
            SimulatedCamera::Webcam | SimulatedCamera::None => webcam,
            SimulatedCamera::Tidy => tidy,
            SimulatedCamera::Rough => tidy.roughened(random),
            SimulatedCamera::Shaky => Self { shake: 0.004, ..tidy.roughened(random) },
            SimulatedCamera::Mixed => tidy.roughened(random).with_real_flaws(random),
            SimulatedCamera::Phone => Self {
                shake: 0.008,
                breathing: 0.008,
                turn: 0.5_f32.to_radians(),
                margin: 16.0,
                ..webcam
            },
            SimulatedCamera::Dusty => Self { specks: 60, ..webcam },
            SimulatedCamera::HotSpot => Self {
                glass: GlassKind::Fstn,
                contrast: 9.0,
                gradient: [0.45, 1.0],
                hot_spot: (0.6, [0.15, 0.4]),
                ..webcam
            },
            SimulatedCamera::Lagging => Self { ghost: 0.56, ..webcam },
            SimulatedCamera::Blurred => Self { blur: tidy.pitch, ..tidy },
            SimulatedCamera::Glare => Self { glare: true, ..tidy },
            SimulatedCamera::Distant => {
                Self { pitch: if is_grid { 1.5 } else { 2.0 }, margin: 30.0, ..tidy }
            }
            SimulatedCamera::CutOff => Self { aim: [0.25, 0.0], ..tidy },
            SimulatedCamera::Knocked => Self { knock: 0.09, ..tidy },
            SimulatedCamera::Aside => Self { is_aside: true, ..webcam },
        };
        Self { glass: glass.unwrap_or(scene.glass), ..scene }
    }

    fn roughened(self, random: &mut fastrand::Rng) -> Self {
        let mut between = |least: f32, most: f32| least + (most - least) * random.f32();
        let zoom = between(0.0, 1.0).powi(2).mul_add(0.5, 1.0);
        Self {
            pitch: self.pitch * zoom,
            tilt: between(0.0, 15.0).to_radians(),
            tilt_direction: between(0.0, 360.0).to_radians(),
            roll: (between(0.0, 4.0).floor() * 90.0 + between(-4.0, 4.0)).to_radians(),
            distortion: between(-0.03, 0.06),
            margin: between(9.0, 20.0),
            aim: [between(-0.01, 0.01), between(-0.01, 0.01)],
            blur: between(0.1, 0.3) * 4.0 * zoom,
            noise: between(1.0, 5.0),
            gradient: [between(-0.4, 0.4).exp(), between(-0.3, 0.3).exp()],
            vignette: between(0.0, 0.25),
            contrast: between(3.5, 8.0),
            glass: GlassKind::ALL[between(0.0, 4.0) as usize % 4],
            has_metal_bezel: between(0.0, 1.0) < 0.4,
            adapts_exposure: between(0.0, 1.0) < 0.5,
            jpeg_quality: Some(between(70.0, 96.0) as u8),
            ..self
        }
    }

    /// Over the ranges of docs/glass.md.
    fn with_real_flaws(self, random: &mut fastrand::Rng) -> Self {
        let mut between = |least: f32, most: f32| least + (most - least) * random.f32();
        let (slope, direction) = (between(0.0, 2.6_f32.ln()), between(0.0, std::f32::consts::TAU));
        let (down, across) = direction.sin_cos();
        let shadow = between(0.0, 0.8);
        Self {
            // The gaps between the dots bring this down to 1.8.
            contrast: between(2_f32.ln(), 34_f32.ln()).exp(),
            gradient: [across, down].map(|part| (slope * part / (across.abs() + down.abs())).exp()),
            hot_spot: (between(0.0, 0.6), [between(0.0, 1.0), between(0.0, 1.0)]),
            crosstalk: between(0.03, 0.04),
            shadow: [shadow * down, shadow * across],
            ghost: between(0.0, 0.14),
            specks: between(0.0, 20.0) as usize,
            shake: between(0.0, 0.004),
            breathing: between(0.0, 0.005),
            turn: between(0.0, 0.2).to_radians(),
            noise: between(1.0, 4.0),
            halves_chroma: true,
            jpeg_quality: Some(between(80.0, 96.0) as u8),
            ..self
        }
    }
}
