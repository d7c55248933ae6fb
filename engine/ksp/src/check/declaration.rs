//! `declare`.

use fipple_text::Diagnostic;

use super::{Checker, Typed};
use crate::Widget;
use crate::checked::{Statement, Storage, Value};
use crate::syntax::tree::{Declaration, Expression, Name};
use crate::types::{Callback, INTEGER, Scalar, TEXT, Type};

/// The longest array: Kontakt's limit.
const ARRAY_LIMIT: i32 = 1_000_000;

/// Each widget, with what its brackets hold.
const WIDGETS: [(&str, Widget, &[&str]); 4] = [
    ("ui_knob", Widget::Knob, &["minimum", "maximum", "display divisor"]),
    ("ui_slider", Widget::Slider, &["minimum", "maximum"]),
    ("ui_switch", Widget::Switch, &[]),
    ("ui_button", Widget::Switch, &[]),
];

impl Checker<'_, '_, '_> {
    pub(super) fn declaration(&mut self, syntax: &Declaration) -> Option<Statement> {
        let (name, is_in_init) = (syntax.name, self.context.callback == Some(Callback::Init));
        if !is_in_init {
            self.report.extension(name.span, "a declaration outside `on init`");
        }
        // The values come first, so that they still see the variable that this one shadows.
        let values: Vec<Typed> = syntax.values.iter().map(|value| self.expression(value)).collect();
        let declared = self.declared_type(name, syntax.annotation);
        let (kind, length) = self.shape(syntax, declared, values.first().map(|&(_, kind)| kind));
        let item = kind.map(|kind| kind.item().unwrap_or(kind)).unwrap_or(INTEGER);
        let mut values: Vec<Value> = values
            .into_iter()
            .zip(&syntax.values)
            .map(|(typed, syntax)| self.convert(typed, item, syntax.span))
            .collect();
        if let Some(first) = syntax.values.first().filter(|_| item == TEXT) {
            self.report.extension(first.span, "giving a string its value in its declaration");
        }
        if let Some(extra) = length.and_then(|length| syntax.values.get(length as usize)) {
            self.report.push(Diagnostic::warning(
                extra.span,
                "the array is full before this value, which is dropped",
            ));
            values.truncate(length.unwrap_or(0) as usize);
        }
        let plain = if is_in_init { Storage::Global } else { Storage::Local };
        let storage = syntax
            .modifier
            .and_then(|modifier| self.storage(modifier, syntax, kind, &values))
            .unwrap_or(plain);
        if let Some(argument) = syntax.arguments.first().filter(|_| syntax.modifier.is_none()) {
            self.report.error(
                argument.span,
                "expected `:=` before a value; only a widget has a range in brackets",
            );
        }
        let (is_settled, has_code) = (
            syntax.modifier.is_some(),
            !matches!(storage, Storage::Constant(_) | Storage::Polyphonic),
        );
        let variable = self.declare(name, kind.or(is_settled.then_some(INTEGER)), length, storage);
        has_code.then_some(Statement::Declare(variable, values))
    }

    /// The type, if anything tells it, and an array's length.
    fn shape(
        &mut self,
        syntax: &Declaration,
        declared: Option<Type>,
        first_value: Option<Type>,
    ) -> (Option<Type>, Option<u32>) {
        let inferred = first_value.map(|kind| {
            if matches!(kind, Type::Scalar(_) | Type::Unknown) { kind } else { INTEGER }
        });
        let (kind, span) = (declared.or(inferred), syntax.name.span);
        let Some(length) = &syntax.length else {
            if kind.and_then(Type::item).is_some() {
                self.report
                    .error(span, format!("expected the array's length: `{}[8]`", syntax.name.text));
            }
            return (kind, None);
        };
        if syntax.name.prefix_type().is_some_and(|prefix| prefix.item().is_none()) {
            self.report.error(
                span,
                "expected an array's prefix: `%` for integers, `?` for reals or `!` for strings",
            );
        }
        let count = self.fixed_integer(length, "an array's length").unwrap_or(1);
        if !(1..=ARRAY_LIMIT).contains(&count) {
            self.report.error(length.span, format!("expected a length from 1 to {ARRAY_LIMIT}"));
        }
        let scalar = if let Some(Type::Scalar(scalar) | Type::Array(scalar)) = kind {
            scalar
        } else {
            Scalar::Integer
        };
        (Some(Type::Array(scalar)), Some(count.clamp(1, ARRAY_LIMIT) as u32))
    }

    fn fixed_integer(&mut self, syntax: &Expression, what: &str) -> Option<i32> {
        let (value, kind) = self.expression(syntax);
        if value.as_integer().is_none() {
            self.report.error(syntax.span, format!("expected a constant integer as {what}"));
        }
        value.as_integer().filter(|_| kind != Type::Unknown)
    }

    fn storage(
        &mut self,
        modifier: Name,
        syntax: &Declaration,
        kind: Option<Type>,
        values: &[Value],
    ) -> Option<Storage> {
        let widget = WIDGETS.iter().find(|(name, ..)| *name == modifier.text);
        let fault = match (modifier.text, values) {
            ("const", _) if syntax.length.is_some() => "a constant cannot be an array".to_owned(),
            ("const", [Value::Constant(constant)]) => {
                return Some(Storage::Constant(constant.clone()));
            }
            ("const", _) => {
                "expected `:=` and a value that is known before the script runs".to_owned()
            }
            (other, _) if other != "polyphonic" && widget.is_none() => {
                let known = WIDGETS.map(|(name, ..)| name);
                let error = Diagnostic::error(
                    modifier.span,
                    format!("expected `const`, `polyphonic` or a widget, found `{other}`"),
                );
                let error = error.with_help(format!(
                    "the widgets that Fipple has so far are {}",
                    known.join(", ")
                ));
                self.report.push(
                    error.suggesting(other, known.into_iter().chain(["const", "polyphonic"])),
                );
                return None;
            }
            _ if self.context.callback != Some(Callback::Init) => {
                "this can be declared only in `on init`".to_owned()
            }
            _ if kind.is_some_and(|kind| kind != INTEGER) => {
                "expected an integer, with the prefix `$` or none".to_owned()
            }
            _ if let Some(&(_, widget, parameters)) = widget => {
                return Some(self.widget(widget, parameters, syntax));
            }
            (_, []) => return Some(Storage::Polyphonic),
            _ => "a polyphonic variable starts at 0 for each note, and takes no value here"
                .to_owned(),
        };
        self.report.error(syntax.name.span, fault);
        None
    }

    fn widget(&mut self, widget: Widget, parameters: &[&str], syntax: &Declaration) -> Storage {
        let mut numbers = [0, 1, 1];
        if syntax.arguments.len() != parameters.len() {
            let expected = if parameters.is_empty() {
                "nothing".to_owned()
            } else {
                format!("({})", parameters.join(", "))
            };
            self.report
                .error(syntax.name.span, format!("expected {expected} after this widget's name"));
        }
        for ((number, argument), what) in numbers.iter_mut().zip(&syntax.arguments).zip(parameters)
        {
            *number = self.fixed_integer(argument, &format!("the {what}")).unwrap_or(*number);
        }
        let [first, second, divisor] = numbers;
        Storage::Widget {
            widget,
            minimum: first.min(second),
            maximum: first.max(second),
            divisor: if divisor == 0 { 1 } else { divisor },
        }
    }
}
