//! The script's knobs, sliders and switches.

use std::f32::consts::PI;

use egui::{
    Align2, FontId, Pos2, Rect, Response, ScrollArea, Sense, Shape, Stroke, Ui, Vec2, WidgetInfo,
    vec2,
};
use fipple_instrument::{Control, Widget};

use super::theme;
use crate::project::Project;
use crate::slots::{Slots, display, position_of, value_at};

const CELL: Vec2 = vec2(84.0, 78.0);
const SLIDER_WIDTH: f32 = 150.0;
const KNOB_RADIUS: f32 = 19.0;

/// How far the pointer travels for a knob's whole range, in points. Shift makes any drag ten times finer.
const KNOB_TRAVEL: f32 = 200.0;

/// What the host is told about a slot, so that it can record automation.
#[derive(Clone, Copy, Debug)]
pub enum Gesture {
    Begin,
    Set(f32),
    End,
}

/// Gives the gestures on each slot.
pub fn show(ui: &mut Ui, project: &mut Project, slots: &Slots) -> Vec<(usize, Gesture)> {
    let mut gestures = Vec::new();
    ScrollArea::vertical()
        .max_height(CELL.y * 2.3)
        .min_scrolled_height(CELL.y * 2.3)
        .auto_shrink([false, true])
        .show(ui, |ui| {
            ui.horizontal_wrapped(|ui| {
                for index in 0..project.playing.controls.len() {
                    let (control, slot) =
                        (project.playing.controls[index].clone(), project.playing.slots[index]);
                    for gesture in widget(ui, &control, project.value(index, slots), slot) {
                        match (slot, gesture) {
                            (Some(slot), _) => gestures.push((slot, gesture)),
                            (None, Gesture::Set(position)) => {
                                project.turn(index, value_at(&control, position))
                            }
                            (None, _) => {}
                        }
                    }
                }
            });
        });
    gestures
}

fn widget(ui: &mut Ui, control: &Control, value: f64, slot: Option<usize>) -> Vec<Gesture> {
    let size =
        if control.widget == Widget::Slider { vec2(SLIDER_WIDTH + 20.0, CELL.y) } else { CELL };
    let (cell, response) = ui.allocate_exact_size(
        size,
        if control.widget == Widget::Switch { Sense::click() } else { Sense::click_and_drag() },
    );
    let position = position_of(control, value);
    if ui.is_rect_visible(cell) {
        paint(ui, cell, control, value, response.hovered() || response.dragged());
    }
    response.widget_info(|| WidgetInfo::slider(true, value, &control.name));
    let whole = |position: f32| vec![Gesture::Begin, Gesture::Set(position), Gesture::End];
    let gestures = match control.widget {
        Widget::Switch if response.clicked() => whole(1.0 - position),
        Widget::Switch => Vec::new(),
        _ if response.double_clicked() => whole(position_of(control, control.default)),
        _ => drag(ui, &response, control, position),
    };
    let home = slot.map_or("It has no slot, and cannot be automated.".to_owned(), |slot| {
        format!("The host automates it as Slot {}.", slot + 1)
    });
    response.on_hover_text(format!("{}\n{home}", control.name));
    gestures
}

/// The drag keeps a position of its own, or a control with few steps would never leave its step.
fn drag(ui: &Ui, response: &Response, control: &Control, position: f32) -> Vec<Gesture> {
    let mut gestures = Vec::new();
    if response.drag_started() {
        ui.data_mut(|data| data.insert_temp(response.id, position));
        gestures.push(Gesture::Begin);
    }
    let delta = response.drag_delta();
    if delta != Vec2::ZERO {
        let travel = if control.widget == Widget::Slider { SLIDER_WIDTH } else { KNOB_TRAVEL }
            * if ui.input(|input| input.modifiers.shift) { 10.0 } else { 1.0 };
        let dragged = (ui.data(|data| data.get_temp(response.id)).unwrap_or(position)
            + (delta.x - delta.y) / travel)
            .clamp(0.0, 1.0);
        ui.data_mut(|data| data.insert_temp(response.id, dragged));
        gestures.push(Gesture::Set(position_of(control, value_at(control, dragged))));
    }
    gestures.extend(response.drag_stopped().then_some(Gesture::End));
    gestures
}

fn paint(ui: &Ui, cell: Rect, control: &Control, value: f64, is_touched: bool) {
    let (painter, centre, position) =
        (ui.painter_at(cell), cell.center() + vec2(0.0, 2.0), position_of(control, value));
    let (track, lit) = (Stroke::new(4.0, theme::TRACK), Stroke::new(4.0, theme::ACCENT));
    let handle = if is_touched { theme::ACCENT } else { theme::TEXT };
    // A range that spans zero is lit from there.
    let origin = position_of(control, 0.0).clamp(0.0, 1.0);
    let mut reading = display(control, value);
    match control.widget {
        Widget::Switch => {
            let pill = Rect::from_center_size(centre, vec2(40.0, 20.0));
            painter.rect_filled(
                pill,
                10.0,
                if position > 0.5 { theme::ACCENT } else { theme::TRACK },
            );
            painter.circle_filled(centre + vec2(position * 20.0 - 10.0, 0.0), 7.5, theme::TEXT);
            reading = if position > 0.5 { "on" } else { "off" }.to_owned();
        }
        Widget::Slider => {
            let point = |position: f32| centre + vec2((position - 0.5) * SLIDER_WIDTH, 0.0);
            painter.line_segment([point(0.0), point(1.0)], track);
            painter.line_segment([point(origin), point(position)], lit);
            painter.circle_filled(point(position), 7.0, handle);
        }
        _ => {
            let point = |position: f32, radius: f32| {
                centre + Vec2::angled((0.75 + 1.5 * position) * PI) * radius
            };
            let arc = |from: f32, to: f32| -> Vec<Pos2> {
                (0..=32_u8)
                    .map(|step| point(from + (to - from) * f32::from(step) / 32.0, KNOB_RADIUS))
                    .collect()
            };
            painter.add(Shape::line(arc(0.0, 1.0), track));
            if position != origin {
                painter.add(Shape::line(arc(origin, position), lit));
            }
            painter.line_segment(
                [point(position, 5.0), point(position, KNOB_RADIUS - 5.0)],
                Stroke::new(2.5, handle),
            );
        }
    }
    painter.text(
        cell.center_top(),
        Align2::CENTER_TOP,
        &control.name,
        FontId::proportional(13.0),
        theme::TEXT,
    );
    painter.text(
        cell.center_bottom(),
        Align2::CENTER_BOTTOM,
        reading,
        FontId::proportional(12.0),
        theme::FAINT,
    );
}
