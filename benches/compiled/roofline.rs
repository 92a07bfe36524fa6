//! An estimate of each card's speed from the counts of a step.

use vlamp::Precision;

use crate::steps::{ARITHMETICS, Step};

/// Nominal peaks: GB/s, f32 TFLOP/s, and how many times as long an instruction takes in f64.
const CARDS: [(&str, f64, f64, Option<f64>); 4] = [
    ("GeForce RTX 3060", 360.0, 13.0, Some(64.0)),
    ("GeForce RTX 4090", 1000.0, 83.0, Some(64.0)),
    ("Radeon RX 6800", 510.0, 16.0, Some(16.0)),
    ("Apple M2 Pro", 200.0, 7.0, None),
];

/// Prints billions of values a second, where a card issues one instruction for every two FLOP of its peak. There is a
/// step for each arithmetic.
pub fn print(case: &str, steps: &[Step]) {
    println!("\n{case}: an estimate of billions of values a second at most; * where arithmetic is the bound");
    println!("{:18}{}", "", ARITHMETICS.map(|arithmetic| format!("{:>15}", arithmetic.name)).concat());
    for (card, bandwidth, teraflops, f64_cost) in CARDS {
        print!("{card:19}");
        for (arithmetic, &Step { instructions, in_f64, passes }) in ARITHMETICS.iter().zip(steps) {
            let Some(cost) = f64_cost.or((in_f64 == 0.0).then_some(1.0)) else { continue };
            let by_memory =
                bandwidth / (passes * if arithmetic.precision == Precision::F32 { 4.0 } else { 8.0 });
            let by_arithmetic = 500.0 * teraflops / (instructions - in_f64 + cost * in_f64);
            print!(
                "{:14.1}{}",
                by_memory.min(by_arithmetic),
                if by_arithmetic < by_memory { '*' } else { ' ' }
            );
        }
        println!();
    }
}
