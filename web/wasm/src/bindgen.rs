//! `bindgen MODULE FOLDER` writes into the folder the module as a browser loads it, with its JavaScript and its types.

use std::error::Error;

use wasm_bindgen_cli_support::Bindgen;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [module, folder] = &arguments[..] else { return Err("usage: bindgen MODULE FOLDER".into()) };
    let mut bindgen = Bindgen::new();
    bindgen.input_path(module).out_name("vlamp").web(true)?.typescript(true);
    // The names of the functions would make the WebAssembly module a quarter larger.
    Ok(bindgen.remove_name_section(true).generate(folder)?)
}
