//! From text to a tree. The parser always gives a tree, with a hole for each error.

mod expression;
mod lexer;
mod parser;
mod statement;
pub(crate) mod tree;

pub(crate) use parser::parse;
