//! Widespread devices that are one description and no code, and the places where others keep
//! their names.

use busbench_devices::BuiltInFile;

pub(crate) const MODELS: &[BuiltInFile] = &[
    description!("adam-4017"),
    description!("adam-4117"),
    description!("adam-4024"),
    description!("pzem-016"),
    description!("sdm120"),
    description!("sdm630"),
    description!("waveshare-ai8"),
    description!("waveshare-ai8-b"),
    description!("waveshare-ao8"),
    description!("waveshare-ao8-b"),
    description!("wb-mao4"),
];

pub(crate) const PARTS: &[BuiltInFile] =
    &[description!(part "eastron"), description!(part "waveshare")];

pub(crate) const NAME_PLATES: &[BuiltInFile] = &[
    description!("names/sunspec-40000"),
    description!("names/sunspec-0"),
    description!("names/sunspec-50000"),
    description!("names/wiren-board"),
    description!("names/adam"),
    description!("names/icp-das"),
    description!("names/dcon"),
];
