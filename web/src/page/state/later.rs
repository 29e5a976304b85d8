//! Parts of the program that are downloaded at their first use, and not for the first screen.

/// Makes a function async, and fallible. In a release, the code that only it reaches goes into the
/// file named by `part`.
macro_rules! loaded_later {
    (
        part = $part:ident;
        $(#[$attribute:meta])*
        $visibility:vis fn $name:ident($($argument:ident: $kind:ty),*) -> $result:ty $body:block
    ) => {
        $(#[$attribute])*
        $visibility async fn $name($($argument: $kind),*) -> busbench_master::Result<$result> {
            #[cfg(not(feature = "split"))]
            return Ok($body);
            #[cfg(feature = "split")]
            {
                use leptos::wasm_split::{SplitLoaderError, wasm_split};
                #[wasm_split($part, fallible, wasm_split_path = ::leptos::wasm_split)]
                fn $name($($argument: $kind),*) -> std::result::Result<$result, SplitLoaderError> {
                    Ok($body)
                }
                let loaded = $name($($argument),*).await;
                loaded.map_err(|_| busbench_text::text!("page.part-missing").into())
            }
        }
    };
}
pub(crate) use loaded_later;
