//! Reads an initial distribution from a NumPy `.npy` file.

use std::path::Path;

use npyz::{NpyFile, Order};

/// A two-dimensional array of finite numbers, row by row.
pub(crate) struct Array {
    pub shape: [usize; 2],
    pub values: Vec<f64>,
}

impl Array {
    pub fn read(path: &Path) -> Result<Self, String> {
        Self::decode(path).map_err(|problem| format!("{}: {problem}", path.display()))
    }

    fn decode(path: &Path) -> Result<Self, Box<dyn std::error::Error>> {
        let file = std::fs::File::open(path)?;
        let bytes = file.metadata()?.len();
        let npy = NpyFile::new(std::io::BufReader::new(file))
            .map_err(|cause| format!("not a .npy file ({cause}); write it with numpy.save"))?;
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
        let (order, kind) = (npy.order(), npy.dtype().descr());
        let values: std::io::Result<Vec<f64>> = match npy.try_data::<f64>() {
            Ok(data) => data.collect(),
            Err(npy) => match npy.try_data::<f32>() {
                Ok(data) => data.map(|value| value.map(f64::from)).collect(),
                Err(_) => return Err(format!("the type is {kind}; convert it with .astype(float)").into()),
            },
        };
        let mut values = values.map_err(|_| "the file is cut short")?;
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
