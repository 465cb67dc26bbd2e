//! Generates the clients of PD and TiKV. protox compiles the protocols, so protoc is not needed.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (directory, files) =
        ("../../../proto", ["cdc.proto", "pd.proto", "region.proto", "tikv.proto"]);
    files.iter().for_each(|file| println!("cargo::rerun-if-changed={directory}/{file}"));
    tonic_prost_build::configure()
        .build_server(false)
        .build_transport(false)
        .bytes(".cdcpb.Event.Row")
        .bytes(".tikvpb.KvPair")
        .compile_fds(protox::compile(files, [directory])?)?;
    Ok(())
}
