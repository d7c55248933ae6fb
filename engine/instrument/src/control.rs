//! The knobs, sliders and switches of a script, and their names.

/// How a control is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Widget {
    /// `ui_knob`, or `param` in signal code.
    Knob,
    /// `ui_slider`
    Slider,
    /// `ui_switch` or `ui_button`
    Switch,
}

/// A value that the user and the host can set. Values are the numbers that the script sees.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Control {
    /// Its name without a prefix, such as `depth`. Another control may have the same.
    pub name: String,
    /// The name that no other control has: `2:$depth` in the second slot, `signal:Depth` for a `param`.
    pub long_name: String,
    /// How it is drawn.
    pub widget: Widget,
    /// Its lowest value.
    pub minimum: f64,
    /// Its highest value.
    pub maximum: f64,
    /// The value that the text gives it.
    pub default: f64,
    /// What its value is divided by for display.
    pub divisor: f64,
    /// Whether it takes only whole numbers.
    pub is_integer: bool,
}

impl Control {
    pub(crate) fn of_events(slot: usize, control: &fipple_ksp::Control, default: f64) -> Self {
        let widget = match control.widget {
            fipple_ksp::Widget::Knob => Widget::Knob,
            fipple_ksp::Widget::Slider => Widget::Slider,
            fipple_ksp::Widget::Switch => Widget::Switch,
        };
        let (name, [minimum, maximum, divisor]) = (
            control.number.name.clone(),
            [control.minimum, control.maximum, control.divisor].map(f64::from),
        );
        Self {
            long_name: format!("{}:${name}", slot + 1),
            name,
            widget,
            minimum,
            maximum,
            default,
            divisor,
            is_integer: true,
        }
    }

    pub(crate) fn of_signal(control: &fipple_signal::Control) -> Self {
        let fipple_signal::Control { ref name, default, minimum, maximum, .. } = *control;
        Self {
            name: name.clone(),
            long_name: format!("signal:{name}"),
            widget: Widget::Knob,
            minimum,
            maximum,
            default,
            divisor: 1.0,
            is_integer: false,
        }
    }

    /// The value nearest to `value` that it can take; its default for NaN.
    pub fn nearest_value(&self, value: f64) -> f64 {
        let value = if self.is_integer { value.round() } else { value };
        if value.is_nan() { self.default } else { value.clamp(self.minimum, self.maximum) + 0.0 }
    }

    /// The one of `controls` that `name` means: by its long name, or else by a bare name that only
    /// it has. So a long name still finds a control that has moved to another slot.
    pub fn find(controls: &[Self], name: &str) -> Option<usize> {
        let unprefixed = name
            .split_once('$')
            .map(|(_, bare)| bare)
            .or(name.strip_prefix("signal:"))
            .unwrap_or(name);
        let mut namesakes = (0..controls.len()).filter(|&index| {
            [name, unprefixed].iter().any(|bare| controls[index].name.eq_ignore_ascii_case(bare))
        });
        let exact = controls.iter().position(|control| control.long_name == name);
        let any_case =
            || controls.iter().position(|control| control.long_name.eq_ignore_ascii_case(name));
        exact.or_else(any_case).or_else(|| namesakes.next().filter(|_| namesakes.next().is_none()))
    }

    /// Says why [`Control::find`] found nothing for `name`, and what would do.
    pub fn explain_missing(controls: &[Self], name: &str) -> String {
        let namesakes: Vec<&str> = controls
            .iter()
            .filter(|control| control.name.eq_ignore_ascii_case(name))
            .map(|control| &*control.long_name)
            .collect();
        let names = || controls.iter().map(|control| control.name.as_str());
        match fipple_text::nearest(name, names()) {
            _ if !namesakes.is_empty() => format!(
                "several controls are named `{name}`; expected one of {}",
                namesakes.join(", ")
            ),
            Some(near) => format!("there is no control `{name}`; did you mean `{near}`?"),
            None if controls.is_empty() => {
                format!("there is no control `{name}`; the script has none")
            }
            None => format!(
                "there is no control `{name}`; expected one of {}",
                names().take(12).collect::<Vec<_>>().join(", ")
            ),
        }
    }
}
