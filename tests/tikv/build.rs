//! Generates the PD and TiKV servers, and clients for the simulator's own tests.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let directory = "../../proto";
    let files = ["region.proto", "pd.proto", "cdc.proto", "tikv.proto"];
    for file in files {
        println!("cargo::rerun-if-changed={directory}/{file}");
    }
    tonic_prost_build::configure()
        .build_transport(false)
        .bytes(".")
        .compile_fds(protox::compile(files, [directory])?)?;
    Ok(())
}
