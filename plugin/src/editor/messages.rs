//! The last build's errors and warnings, and under them the console. A click on one goes to its place.

use egui::{Color32, CursorIcon, Label, RichText, ScrollArea, Sense, Ui};

use super::theme;
use crate::console::Place;
use crate::project::Project;

/// Gives the place that was clicked, if one was.
pub fn show(ui: &mut Ui, project: &Project) -> Option<Place> {
    let (diagnostics, mut clicked) = (&project.attempt.diagnostics, None);
    let has_errors = diagnostics.iter().any(|diagnostic| diagnostic.is_error);
    // Errors are read from the top, and a console from the bottom.
    ScrollArea::vertical()
        .id_salt(has_errors)
        .auto_shrink(false)
        .stick_to_bottom(!has_errors)
        .show(ui, |ui| {
            for diagnostic in diagnostics {
                let text = diagnostic.help.as_ref().map_or(diagnostic.message.clone(), |help| {
                    format!("{}; {help}", diagnostic.message)
                });
                clicked = clicked.or(line(
                    ui,
                    Some((diagnostic.line, diagnostic.column)),
                    &text,
                    theme::severity(diagnostic.is_error),
                ));
            }
            for printed in &project.console.0 {
                clicked = clicked.or(line(
                    ui,
                    printed.place,
                    &printed.text,
                    if printed.is_warning { theme::WARNING } else { theme::TEXT },
                ));
            }
            if diagnostics.is_empty() && project.console.0.is_empty() {
                ui.weak("Errors, and what the script prints, appear here.");
            }
        });
    clicked
}

fn line(ui: &mut Ui, place: Option<Place>, text: &str, colour: Color32) -> Option<Place> {
    let Some((line, column)) = place else {
        ui.add(Label::new(RichText::new(text).monospace().color(colour)).selectable(true));
        return None;
    };
    let label =
        Label::new(RichText::new(format!("{line}:{column}  {text}")).monospace().color(colour))
            .sense(Sense::click());
    place.filter(|_| ui.add(label).on_hover_cursor(CursorIcon::PointingHand).clicked())
}
