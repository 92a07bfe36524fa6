//! Mends a listing in which LLVM has lost its place.
//!
//! Mesa's compiler may load four scalars into s104 to s107, of which the last two are also `vcc`. LLVM, which prints the listing,
//! refuses that instruction and then misreads the next ones. Those are disassembled again, with another destination in its place.

use std::io::Write;
use std::process::{Command, Stdio};

use crate::radv::Result;

/// The bits of a scalar load's destination.
const DESTINATION: u32 = 0x7f << 6;

fn is_refused_load(word: u32) -> bool {
    word & 0xfffc_0000 == 0xf428_0000 && word & DESTINATION == 104 << 6
}

fn disassembled(words: &[u32]) -> Result<Vec<String>> {
    let accepted = words.iter().map(|&word| if is_refused_load(word) { word & !DESTINATION } else { word });
    let bytes: String = accepted.flat_map(u32::to_le_bytes).map(|byte| format!("{byte:#04x} ")).collect();
    let mut child = Command::new("llvm-mc")
        .args([
            "-disassemble",
            "-show-encoding",
            "-arch=amdgcn",
            "-mcpu=gfx1030",
            "-mattr=+wavefrontsize64,-wavefrontsize32",
        ])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .map_err(|cause| format!("cannot start llvm-mc, from Debian's llvm: {cause}"))?;
    child.stdin.take().ok_or("llvm-mc takes no input")?.write_all(bytes.as_bytes())?;
    let output = String::from_utf8(child.wait_with_output()?.stdout)?;
    let mut place = 0;
    let mut lines = Vec::new();
    for (text, encoding) in output.lines().filter_map(|line| line.split_once("; encoding:")) {
        let text = text.trim();
        lines.push(if is_refused_load(words[place]) {
            text.replacen("s[0:3]", "s[104:107]", 1)
        } else {
            text.into()
        });
        place += encoding.split(',').count() / 4;
    }
    if place == words.len() {
        Ok(lines)
    } else {
        Err("the listing has an instruction that LLVM cannot read".into())
    }
}

/// The text of each of the `lines`, which have the instruction's words behind a semicolon.
pub fn repaired(mut lines: &[&str]) -> Result<Vec<String>> {
    let mut texts = Vec::new();
    while let Some(line) = lines.first() {
        let mut length = 1;
        if line.starts_with("(invalid") {
            // Only the listing itself knows the labels.
            length = lines.iter().take_while(|line| line.contains(';') && !line.contains("branch")).count();
            let words = lines[..length]
                .iter()
                .flat_map(|line| line.rsplit(';').next().unwrap_or_default().split_whitespace());
            let words: std::result::Result<Vec<u32>, _> =
                words.map(|word| u32::from_str_radix(word, 16)).collect();
            texts.extend(disassembled(&words?)?);
        } else {
            texts.extend(line.split(';').next().map(|text| text.trim().to_owned()));
        }
        lines = &lines[length..];
    }
    Ok(texts)
}
