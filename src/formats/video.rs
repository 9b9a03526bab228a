//! Video files, which the programs `ffmpeg` and `ffprobe` read and write through pipes.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use super::image::check_size;
use super::output::Part;
use super::{AtPath, FileError};
use crate::box_tracking::vision::Image;

/// One of the two programs at work on a file. It is stopped when this is dropped.
struct Program {
    child: Child,
    /// What it complains of. A pipe would stall it once it was full.
    log: File,
    path: PathBuf,
}

/// A path in a form that is never taken for an option or a network address.
fn local(path: &Path) -> OsString {
    [OsString::from("file:"), path.into()].into_iter().collect()
}

impl Program {
    /// `arguments` stand before and after the file `target`. Errors name `path`.
    fn start(
        name: &str,
        (before, target, after): (&str, &Path, &str),
        path: &Path,
    ) -> Result<Self, FileError> {
        let log = tempfile::tempfile().at(path)?;
        let mut command = Command::new(name);
        command.args(["-v", "error"]).args(before.split_whitespace());
        command.arg(local(target)).args(after.split_whitespace());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(log.try_clone().at(path)?);
        let child = command.spawn().map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => {
                format!("video needs the program {name}; install it with `apt install ffmpeg`")
            }
            _ => format!("{name} cannot be started: {error}"),
        });
        Ok(Self { child: child.at(path)?, log, path: path.into() })
    }

    /// Waits for the end. A program that succeeds may still have a complaint, which is returned.
    fn finish(&mut self) -> Result<Option<String>, FileError> {
        let status = self.child.wait().at(&self.path)?;
        let mut start = Vec::new();
        self.log.rewind().at(&self.path)?;
        (&self.log).take(1000).read_to_end(&mut start).at(&self.path)?;
        let complaint = String::from_utf8_lossy(&start).lines().next().map(str::to_owned);
        if status.success() {
            return Ok(complaint);
        }
        let cause = complaint.unwrap_or_else(|| status.to_string());
        Err(FileError::new(&self.path, format!("ffmpeg failed: {cause}")))
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).map(drop).unwrap_or_default();
    }
}

/// The frames of a video, in order.
pub(crate) struct VideoReader {
    program: Program,
    pictures: BufReader<ChildStdout>,
    /// After the last frame: what the decoder found wrong with the file, if anything.
    pub damage: Option<String>,
}

impl VideoReader {
    pub(crate) fn open(path: &Path) -> Result<Self, FileError> {
        path.metadata().at(path)?;
        // Each frame must come once, whatever its timestamp. ffmpeg 5.1 renamed the option for that.
        let help = Command::new("ffmpeg").args(["-h", "long"]).output();
        let is_new =
            help.is_ok_and(|help| String::from_utf8_lossy(&help.stdout).contains("-fps_mode"));
        let timing = if is_new { "-fps_mode" } else { "-vsync" };
        let before = "-nostdin -protocol_whitelist file -i";
        let after =
            format!("-map 0:v:0 {timing} passthrough -f image2pipe -c:v ppm -pix_fmt rgb24 -");
        let mut program = Program::start("ffmpeg", (before, path, &after), path)?;
        let pictures = program.child.stdout.take().ok_or("ffmpeg has no output").at(path)?;
        Ok(Self { program, pictures: BufReader::new(pictures), damage: None })
    }

    /// The mean number of frames a second, if the file states it.
    pub(crate) fn frame_rate(&self) -> Result<Option<f64>, FileError> {
        let path = &self.program.path;
        let before = "-protocol_whitelist file -select_streams v:0 \
                      -show_entries stream=avg_frame_rate -of default=nw=1:nk=1";
        let mut program = Program::start("ffprobe", (before, path, ""), path)?;
        let text = program.child.stdout.take().map(io::read_to_string).transpose().at(path)?;
        program.finish()?;
        let rate = text.and_then(|text| {
            let (frames, seconds) = text.lines().next()?.split_once('/')?;
            Some(frames.parse::<f64>().ok()? / seconds.parse::<f64>().ok()?)
        });
        Ok(rate.filter(|rate| (0.01..1e7).contains(rate)))
    }

    /// The next frame, or `None` after the last.
    pub(crate) fn next_frame(&mut self) -> Result<Option<Image>, FileError> {
        let picture = read_ppm(&mut self.pictures).at(&self.program.path)?;
        if picture.is_none() {
            self.damage = self.program.finish()?;
        }
        Ok(picture)
    }
}

/// A picture as ffmpeg writes it: lines with `P6`, the size and 255, and then the pixels.
fn read_ppm(input: &mut impl BufRead) -> Result<Option<Image>, Box<dyn std::error::Error>> {
    let mut header = String::new();
    for _ in 0..3 {
        input.by_ref().take(32).read_line(&mut header)?;
    }
    let (width, height): (usize, usize) = match header.split_whitespace().collect::<Vec<_>>()[..] {
        [] => return Ok(None),
        ["P6", width, height, "255"] => (width.parse()?, height.parse()?),
        _ => return Err("ffmpeg did not give a picture".into()),
    };
    check_size(width, height)?;
    let mut pixels = vec![0; 3 * width * height];
    input.read_exact(&mut pixels)?;
    Ok(Some(Image::new(width, height, pixels)?))
}

/// An MP4 file being written. One that exists is left as it is until the new one is whole.
pub(crate) struct VideoWriter {
    program: Program,
    pixels: ChildStdin,
    size: (usize, usize),
    unfinished: Part,
}

impl VideoWriter {
    /// For frames of `size`, a width and a height, at `rate` frames a second.
    pub(crate) fn create(path: &Path, size: (usize, usize), rate: f64) -> Result<Self, FileError> {
        let (_, unfinished) = Part::create(path).at(path)?;
        // Players want 4:2:0 colour, which needs sides of even length.
        let before = format!(
            "-f rawvideo -pix_fmt rgb24 -s {}x{} -r {rate} -i - \
             -vf pad=ceil(iw/2)*2:ceil(ih/2)*2 -pix_fmt yuv420p -f mp4 -y",
            size.0, size.1
        );
        let mut program = Program::start("ffmpeg", (&before, &unfinished.name, ""), path)?;
        let pixels = program.child.stdin.take().ok_or("ffmpeg takes no input").at(path)?;
        Ok(Self { program, pixels, size, unfinished })
    }

    pub(crate) fn write(
        &mut self,
        size: (usize, usize),
        pixels: &[[u8; 3]],
    ) -> Result<(), FileError> {
        if size != self.size {
            let problem = format!("a frame is {size:?} pixels, but the first was {:?}", self.size);
            return Err(FileError::new(&self.program.path, problem));
        }
        let written = self.pixels.write_all(pixels.as_flattened());
        if written.is_err() {
            self.program.finish()?;
        }
        written.at(&self.program.path)
    }

    pub(crate) fn finish(self) -> Result<(), FileError> {
        let Self { mut program, pixels, unfinished, .. } = self;
        drop(pixels);
        program.finish()?;
        unfinished.commit().at(&program.path)
    }
}
