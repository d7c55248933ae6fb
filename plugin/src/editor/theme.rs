//! Colours and fonts.

use egui::{Color32, Context, FontId, Frame, Margin, TextStyle, Theme};

pub const PAGE: Color32 = Color32::from_rgb(22, 24, 29);
pub const PANEL: Color32 = Color32::from_rgb(31, 34, 41);
pub const BAR: Color32 = Color32::from_rgb(39, 43, 52);
pub const TRACK: Color32 = Color32::from_rgb(62, 68, 81);
pub const TEXT: Color32 = Color32::from_rgb(216, 220, 228);
pub const FAINT: Color32 = Color32::from_rgb(128, 136, 152);
pub const ACCENT: Color32 = Color32::from_rgb(110, 200, 190);
pub const WARNING: Color32 = Color32::from_rgb(232, 190, 100);
pub const ERROR: Color32 = Color32::from_rgb(244, 120, 115);

pub fn apply(context: &Context) {
    context.set_theme(Theme::Dark);
    context.all_styles_mut(|style| {
        style.text_styles.insert(TextStyle::Monospace, FontId::monospace(13.5));
        style.interaction.selectable_labels = false;
        style.visuals.widgets.noninteractive.fg_stroke.color = TEXT;
        style.visuals.weak_text_color = Some(FAINT);
        style.visuals.selection.bg_fill = ACCENT.gamma_multiply(0.35);
        style.visuals.text_cursor.stroke.color = ACCENT;
    });
}

pub fn frame(fill: Color32) -> Frame {
    Frame::new().fill(fill).inner_margin(Margin::symmetric(12, 8))
}

pub fn severity(is_error: bool) -> Color32 {
    if is_error { ERROR } else { WARNING }
}
