//! Reads and writes the NumPy `.npy` files of initial distributions and fields.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use half::f16;
use npyz::{Deserialize, NpyFile, Order, WriteOptions, WriterBuilder};

/// An array of finite numbers, in C order.
#[derive(Debug, PartialEq)]
pub(crate) struct NumpyArray {
    pub shape: Vec<usize>,
    pub values: Vec<f64>,
}

impl NumpyArray {
    /// The bytes of a `.npy` file that holds the array.
    pub fn encode(&self) -> std::io::Result<Vec<u8>> {
        let shape = self.shape.iter().map(|&length| length as u64).collect::<Vec<_>>();
        let mut bytes = Vec::new();
        let mut writer = WriteOptions::new().default_dtype().shape(&shape).writer(&mut bytes).begin_nd()?;
        writer.extend(self.values.iter().copied())?;
        writer.finish().map(|()| bytes)
    }

    pub(super) fn read(path: &Path) -> Result<Self, Box<dyn std::error::Error>> {
        let file = super::files::open(path)?;
        let bytes = file.metadata()?.len();
        let npy = NpyFile::new(BufReader::new(file)).map_err(|cause| {
            format!("not a .npy file ({cause}); only those are read, so write it with numpy.save")
        })?;

        if npy.shape().iter().fold(1_u64, |count, &length| count.saturating_mul(length)) > bytes {
            return Err("the file is cut short".into());
        }
        let shape = npy.shape().iter().map(|&length| length as usize).collect::<Vec<_>>();
        let order = npy.order();
        let mut values = numbers(npy)?;
        // For the array's element at flat position `at` in C order: its index along each axis, paired with that axis' length, last axis first.
        let indices = |at: usize| {
            shape
                .iter()
                .rev()
                .scan(at, |rest, &length| Some((std::mem::replace(rest, *rest / length) % length, length)))
        };
        if order == Order::Fortran {
            values = (0..values.len())
                .map(|at| values[indices(at).fold(0, |place, (index, length)| place * length + index)])
                .collect();
        }
        if let Some(at) = values.iter().position(|value| !value.is_finite()) {
            let mut element: Vec<usize> = indices(at).map(|(index, _)| index).collect();
            element.reverse();
            return Err(format!("element {element:?} is {}", values[at]).into());
        }
        Ok(Self { shape, values })
    }
}

pub(super) fn add_to_checksum(path: &Path, hasher: &mut crc32fast::Hasher) -> std::io::Result<()> {
    let mut file = BufReader::new(super::files::open(path)?);
    while let piece @ [_, ..] = file.fill_buf()? {
        hasher.update(piece);
        let count = piece.len();
        file.consume(count);
    }
    Ok(())
}

type Npy = NpyFile<BufReader<File>>;

/// The elements of a NumPy array of any real number type, converted to f64.
fn numbers(npy: Npy) -> Result<Vec<f64>, String> {
    fn converted<T: Deserialize>(npy: Npy, convert: fn(T) -> f64) -> Result<Vec<f64>, String> {
        let mut values = Vec::new();
        values
            .try_reserve_exact(npy.len() as usize)
            .map_err(|_| format!("cannot allocate {} MB for it", npy.len() / 125_000))?;
        for value in npy.data().map_err(|cause| cause.to_string())? {
            values.push(convert(value.map_err(|_| "the file is cut short")?));
        }
        Ok(values)
    }
    let kind = npy.dtype().descr();
    match kind.trim_matches(['\'', '<', '>', '|', '=']) {
        "f8" => converted::<f64>(npy, |value| value),
        "f4" => converted::<f32>(npy, f64::from),
        "f2" => converted::<f16>(npy, f64::from),
        "i8" => converted::<i64>(npy, |value| value as f64),
        "i4" => converted::<i32>(npy, f64::from),
        "i2" => converted::<i16>(npy, f64::from),
        "i1" => converted::<i8>(npy, f64::from),
        "u8" => converted::<u64>(npy, |value| value as f64),
        "u4" => converted::<u32>(npy, f64::from),
        "u2" => converted::<u16>(npy, f64::from),
        "u1" => converted::<u8>(npy, f64::from),
        "b1" => converted::<bool>(npy, f64::from),
        _ => Err(format!("the type is {kind}; convert it with .astype(float)")),
    }
}
