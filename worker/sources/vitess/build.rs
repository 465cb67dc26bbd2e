//! Generates the vtgate client. protox compiles the protocol, so protoc is not needed.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let directory = "../../../proto";
    println!("cargo::rerun-if-changed={directory}/vtgate.proto");
    tonic_prost_build::configure()
        .build_server(false)
        .build_transport(false)
        .bytes(".")
        .compile_fds(protox::compile(["vtgate.proto"], [directory])?)?;
    Ok(())
}
