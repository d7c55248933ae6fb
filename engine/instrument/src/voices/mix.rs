//! From each voice's samples and kernel to the sum.

use fipple_graph::Block;
use fipple_signal::Runtime;
use fipple_vm::Console;

use super::voice::{Hold, NO_NOTE, Voice};
use super::{Recording, Sound, Voices};
use crate::Frame;

impl Voices {
    /// Adds every voice to `sum`, which starts on frame `now`. Says whether one of them failed. The samples are `recorded`, if
    /// another instrument has the sampler.
    pub(crate) fn render(
        &mut self,
        sum: &mut [Frame],
        now: u64,
        recorded: Option<&Recording>,
        runtime: &mut Runtime,
        console: &mut dyn Console,
    ) -> bool {
        let (playback, mut has_failed) = (&mut self.playback[..sum.len()], false);
        if let Some(sound) = &mut self.sound {
            let sounding =
                self.playing.iter().filter(|voice| voice.note.id != NO_NOTE && !voice.has_failed);
            sound.kernel.render_groups(
                sounding.map(|voice| voice.instance),
                sum.len(),
                now as f64,
                runtime.memory_mut(),
            );
        }
        for voice in &mut self.playing {
            let mut busy = 0;
            if let Some(recorded) = recorded {
                playback.copy_from_slice(&recorded[voice.instance][..sum.len()]);
            } else if let Some(sampler) = &mut self.sampler {
                playback.fill([0.0; 2]);
                busy = sampler.render(voice.instance, playback);
            }
            if let Some(recording) = self.recording.as_mut().filter(|_| voice.number < self.carried)
                && let Some(room) = recording[voice.instance].get_mut(..playback.len())
            {
                room.copy_from_slice(playback);
            }
            let mut unwatched = 0;
            let (samples, channels) = match self.sound.as_mut().filter(|_| voice.note.id != NO_NOTE)
            {
                None => (playback.as_flattened_mut(), 2),
                Some(sound) => {
                    let (channels, had_failed) = (sound.kernel.plan().channels(), voice.has_failed);
                    let samples = &mut self.samples[..sum.len() * channels];
                    let whole = sound.play(
                        voice,
                        Block { input: playback, output: samples, now: now as f64 },
                        runtime,
                        console,
                    );
                    has_failed |= voice.has_failed && !had_failed;
                    // A voice that nothing had been watching has been quiet only since it failed.
                    unwatched = if voice.hold == Hold::Released || voice.note.is_one_shot {
                        0
                    } else {
                        whole
                    };
                    busy = busy.min(whole);
                    fade(samples, channels, &mut voice.kernel_fade, self.fade_frames);
                    if sound.takes_input || self.sampler.is_none() {
                        (samples, channels)
                    } else {
                        add(playback, samples, channels, [1.0; 2]);
                        (playback.as_flattened_mut(), 2)
                    }
                }
            };
            fade(samples, channels, &mut voice.fade, self.fade_frames);
            if voice.is_waiting_for_silence() {
                voice.listen(
                    &samples[unwatched * channels..],
                    channels,
                    busy.saturating_sub(unwatched),
                );
            }
            // A voice that a script has faded runs on unheard, so this comes after the listening.
            if !voice.scripted_fade.is_open(now) {
                for (frame, samples) in (now..).zip(samples.chunks_exact_mut(channels)) {
                    let level = voice.scripted_fade.level(frame);
                    samples.iter_mut().for_each(|sample| *sample *= level);
                }
            }
            let [left, right] = voice.nuance.gains();
            add(sum, samples, channels, [voice.gains[0] * left, voice.gains[1] * right]);
        }
        if let Some(trouble) = self.sampler.as_mut().and_then(|sampler| sampler.take_trouble()) {
            console.warn(trouble.span.start, format_args!("{trouble}"));
        }
        has_failed
    }
}

impl Sound {
    /// Fills the block's output. Gives how many of its frames come before the voice has failed.
    fn play(
        &mut self,
        voice: &mut Voice,
        block: Block,
        runtime: &mut Runtime,
        console: &mut dyn Console,
    ) -> usize {
        let mut whole = if voice.has_failed { 0 } else { block.input.len() };
        let mut block = Block { input: &block.input[..whole], ..block };
        if let Err(failure) = runtime.render(&mut self.kernel, voice.instance, &mut block, console)
        {
            console.warn(
                failure.site.unwrap_or(self.site),
                format_args!("a voice was silenced: {failure}"),
            );
            (whole, voice.has_failed) = (failure.frames, true);
        }
        block.output[whole * self.kernel.plan().channels()..].fill(0.0);
        whole
    }
}

/// Goes on with a fade of `length` frames, if there is one, of which so many are `left`.
fn fade(samples: &mut [f64], channels: usize, left: &mut Option<usize>, length: usize) {
    let Some(left) = left else { return };
    for frame in samples.chunks_exact_mut(channels) {
        frame.iter_mut().for_each(|sample| *sample *= *left as f64 / length as f64);
        *left = left.saturating_sub(1);
    }
}

/// Adds the first two of `channels` to `sum`, each with its gain; a single one goes to both sides.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(crate) fn add(sum: &mut [Frame], samples: &[f64], channels: usize, gains: [f64; 2]) {
    let [left, right] = gains;
    if channels == 1 {
        sum.iter_mut()
            .zip(samples)
            .for_each(|(sum, sample)| *sum = [sum[0] + sample * left, sum[1] + sample * right]);
    } else {
        let add = |(sum, frame): (&mut Frame, &[f64])| {
            *sum = [sum[0] + frame[0] * left, sum[1] + frame[1] * right]
        };
        // A width that is known here lets the loop run in vectors.
        match channels {
            2 => sum.iter_mut().zip(samples.chunks_exact(2)).for_each(add),
            _ => sum.iter_mut().zip(samples.chunks_exact(channels)).for_each(add),
        }
    }
}
