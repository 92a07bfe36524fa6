//! Reads an initial distribution from a NumPy `.npy` file.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use half::f16;
use npyz::{Deserialize, NpyFile, Order};

/// A two-dimensional array of finite numbers, row by row.
pub(crate) struct NumpyArray {
    pub shape: [usize; 2],
    pub values: Vec<f64>,
}

impl NumpyArray {
    pub fn read(path: &Path) -> Result<Self, String> {
        Self::decode(path).map_err(|problem| format!("{}: {problem}", path.display()))
    }

    fn decode(path: &Path) -> Result<Self, Box<dyn std::error::Error>> {
        let file = File::open(path)?;
        let bytes = file.metadata()?.len();
        let npy = NpyFile::new(BufReader::new(file)).map_err(|cause| {
            format!("not a .npy file ({cause}); only those are read, so write it with numpy.save")
        })?;
        let shape = match *npy.shape() {
            [x, v] if x.saturating_mul(v) > bytes => return Err("the file is cut short".into()),
            [x, v] if x >= 1 && v >= 2 => [x as usize, v as usize],
            _ => {
                return Err(format!(
                    "the shape is {:?}; it must be (x points, v points), with 2 or more in v",
                    npy.shape()
                )
                .into());
            }
        };
        let order = npy.order();
        let mut values = numbers(npy)?;
        let [rows, columns] = shape;
        if order == Order::Fortran {
            values = (0..values.len()).map(|at| values[at % columns * rows + at / columns]).collect();
        }
        match values.iter().position(|value| !value.is_finite()) {
            Some(at) => Err(format!("element [{}, {}] is {}", at / columns, at % columns, values[at]).into()),
            None => Ok(Self { shape, values }),
        }
    }
}

pub(super) fn add_to_checksum(path: &Path, hasher: &mut crc32fast::Hasher) -> std::io::Result<()> {
    let mut file = BufReader::new(File::open(path)?);
    while let piece @ [_, ..] = file.fill_buf()? {
        hasher.update(piece);
        let count = piece.len();
        file.consume(count);
    }
    Ok(())
}

type Npy = NpyFile<BufReader<File>>;

/// The elements of an array of any real type.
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
