// SPDX-License-Identifier: GPL-2.0

//! The procedural macros of the backport. They parse only what the modules write.

use proc_macro::{
    Delimiter,
    Group,
    Ident,
    TokenStream,
    TokenTree, //
};

fn parse(code: &str) -> TokenStream {
    code.parse().expect("it is Rust")
}

fn is(token: &TokenTree, character: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if *punct == character)
}

fn call(function: &str, arguments: TokenStream) -> TokenStream {
    let mut call = parse(function);
    call.extend([TokenTree::from(Group::new(
        Delimiter::Parenthesis,
        arguments,
    ))]);
    call
}

/// `format_args!`, with each argument in a `kernel::fmt::Argument`, captured ones too.
#[proc_macro]
pub fn fmt(input: TokenStream) -> TokenStream {
    let tokens = Vec::from_iter(input);
    let (format, given) = tokens.split_first().expect("it has a format string");

    // Each is a name and its `=`, if it has them, and a value.
    let mut arguments = Vec::new();
    for argument in given
        .split(|token| is(token, ','))
        .filter(|a| !a.is_empty())
    {
        let named = matches!(argument, [_, sign, next, ..] if is(sign, '=') && !is(next, '='));
        let (name, value) = argument.split_at(if named { 2 } else { 0 });
        arguments.push((name.to_vec(), value.to_vec()));
    }
    for field in format.to_string().replace("{{", "").split('{').skip(1) {
        let name = field.split(['}', ':']).next().unwrap_or_default();
        let is_given = |(given, _): &(Vec<TokenTree>, _)| {
            given.first().is_some_and(|given| given.to_string() == name)
        };
        if name.starts_with(char::is_alphabetic) && !arguments.iter().any(is_given) {
            let variable = TokenTree::from(Ident::new(name, format.span()));
            let name = [variable.clone()].into_iter().chain(parse("=")).collect();
            arguments.push((name, vec![variable]));
        }
    }

    let mut output = TokenStream::from(format.clone());
    for (name, value) in arguments {
        output.extend(parse(",").into_iter().chain(name));
        let reference = call("&", TokenStream::from_iter(value));
        output.extend(call("::kernel::fmt::Argument", reference));
    }
    call("::core::format_args!", output)
}

/// Implements the trait for a structure with named fields, which must have it and fill its size.
#[proc_macro_derive(IntoBytes)]
pub fn into_bytes(input: TokenStream) -> TokenStream {
    let tokens = Vec::from_iter(input);
    let [.., TokenTree::Ident(name), TokenTree::Group(body)] = &tokens[..] else {
        panic!("only a structure without generics can derive IntoBytes");
    };
    let body = Vec::from_iter(body.stream());
    let types = body.split(|token| is(token, ',')).filter_map(|field| {
        let colon = field.iter().position(|token| is(token, ':'))?;
        Some(TokenStream::from_iter(field[colon + 1..].iter().cloned()))
    });
    let (mut bounds, mut sizes) = (String::new(), String::new());
    for field in types {
        bounds += &format!("{field}: ::kernel::zerocopy::IntoBytes,");
        sizes += &format!("+ ::core::mem::size_of::<{field}>()");
    }
    parse(&format!(
        "unsafe impl ::kernel::zerocopy::IntoBytes for {name} where {bounds} {{}}
        const _: () = assert!(::core::mem::size_of::<{name}>() == 0 {sizes});"
    ))
}
