//! Types and their unification.

use std::cell::Cell;
use std::collections::HashMap;

/// How many parts of types may be visited in all. A few lines can double a tuple's size again and
/// again; this ends such a build in a fraction of a second.
const VISIT_LIMIT: usize = 20_000_000;

/// How deep a type may nest, which bounds the recursion over it.
const DEPTH_LIMIT: usize = 500;

pub(crate) type TypeId = usize;

pub(crate) const FLOAT: TypeId = 0;
pub(crate) const TEXT: TypeId = 1;
pub(crate) const UNIT: TypeId = 2;
/// The type of what has an error already. It agrees with every type.
pub(crate) const ERROR: TypeId = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Constructor {
    Float,
    Text,
    Tuple,
    Array,
    /// Its parts are the parameters and then the result.
    Function,
    Error,
}

#[derive(Clone, Debug)]
enum Type {
    /// Not known yet. One that a global's type mentions cannot become generic.
    Variable {
        is_global: bool,
    },
    Same(TypeId),
    Made(Constructor, Vec<TypeId>),
}

/// What one register of a value holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum WordKind {
    Number,
    ArrayOfNumbers,
    OtherReference,
}

/// The registers of a value: all that code generation needs to know of a type.
pub(crate) type Layout = Vec<WordKind>;

#[derive(Debug)]
pub(crate) struct Types {
    types: Vec<Type>,
    visits: Cell<usize>,
}

impl Types {
    pub(crate) fn new() -> Self {
        let basics =
            [Constructor::Float, Constructor::Text, Constructor::Tuple, Constructor::Error];
        Self {
            types: basics.map(|constructor| Type::Made(constructor, Vec::new())).into(),
            visits: Cell::new(0),
        }
    }

    /// Whether a type has outgrown the limits. Every answer since then is meaningless.
    pub(crate) fn is_exhausted(&self) -> bool {
        self.visits.get() >= VISIT_LIMIT
    }

    fn may_visit(&self, depth: usize) -> bool {
        self.visits.set(if depth > DEPTH_LIMIT { VISIT_LIMIT } else { self.visits.get() + 1 });
        !self.is_exhausted()
    }

    fn add(&mut self, new: Type) -> TypeId {
        self.types.push(new);
        self.types.len() - 1
    }

    pub(crate) fn variable(&mut self) -> TypeId {
        self.add(Type::Variable { is_global: false })
    }

    pub(crate) fn make(&mut self, constructor: Constructor, parts: Vec<TypeId>) -> TypeId {
        self.add(Type::Made(constructor, parts))
    }

    pub(crate) fn function(&mut self, parameters: &[TypeId], result: TypeId) -> TypeId {
        self.make(Constructor::Function, [parameters, &[result]].concat())
    }

    fn find(&self, mut id: TypeId) -> TypeId {
        while let Type::Same(next) = self.types[id] {
            self.may_visit(0);
            id = next;
        }
        id
    }

    pub(crate) fn is_same(&self, left: TypeId, right: TypeId) -> bool {
        self.may_visit(0) && self.find(left) == self.find(right)
    }

    /// What `id` is made of, unless it is still unknown.
    pub(crate) fn shape(&self, id: TypeId) -> Option<(Constructor, &[TypeId])> {
        if let Type::Made(constructor, parts) = &self.types[self.find(id)] {
            Some((*constructor, parts))
        } else {
            None
        }
    }

    /// The parts of `id`, if it is known to be made by `constructor`.
    pub(crate) fn parts(&self, id: TypeId, constructor: Constructor) -> Option<Vec<TypeId>> {
        self.shape(id).filter(|(made, _)| *made == constructor).map(|(_, parts)| parts.to_vec())
    }

    /// The unknowns in `id`, each once.
    fn variables(&self, id: TypeId, depth: usize, found: &mut Vec<TypeId>) {
        match self.shape(id) {
            _ if !self.may_visit(depth) => {}
            Some((_, parts)) => {
                parts.iter().for_each(|&part| self.variables(part, depth + 1, found))
            }
            None if found.contains(&self.find(id)) => {}
            None => found.push(self.find(id)),
        }
    }

    fn variables_of(&self, id: TypeId) -> Vec<TypeId> {
        let mut found = Vec::new();
        self.variables(id, 0, &mut found);
        found
    }

    /// Says that `id` is the type of a global, of which there is only one.
    pub(crate) fn make_global(&mut self, id: TypeId) {
        self.variables_of(id)
            .into_iter()
            .for_each(|variable| self.types[variable] = Type::Variable { is_global: true });
    }

    /// The unknowns in a function's type that each use may fill in differently.
    pub(crate) fn generics(&self, id: TypeId) -> Vec<TypeId> {
        let mut variables = self.variables_of(id);
        variables.retain(|&variable| {
            matches!(self.types[variable], Type::Variable { is_global: false })
        });
        variables
    }

    /// `id` with each of `generics` replaced by its counterpart in `fresh`.
    pub(crate) fn instantiate(
        &mut self,
        id: TypeId,
        generics: &[TypeId],
        fresh: &[TypeId],
        depth: usize,
    ) -> TypeId {
        let id = self.find(id);
        match self.types[id].clone() {
            _ if !self.may_visit(depth) => ERROR,
            Type::Made(constructor, parts) if !parts.is_empty() && !generics.is_empty() => {
                let parts = parts
                    .into_iter()
                    .map(|part| self.instantiate(part, generics, fresh, depth + 1))
                    .collect();
                self.make(constructor, parts)
            }
            _ => {
                generics.iter().position(|&generic| generic == id).map_or(id, |index| fresh[index])
            }
        }
    }

    /// Makes two types the same, if they can be.
    pub(crate) fn unify(&mut self, left: TypeId, right: TypeId, depth: usize) -> bool {
        let (left, right) = (self.find(left), self.find(right));
        if left == right || !self.may_visit(depth) {
            return true;
        }
        match (self.types[left].clone(), self.types[right].clone()) {
            (_, Type::Variable { is_global }) => self.bind(right, is_global, left),
            (Type::Variable { is_global }, _) => self.bind(left, is_global, right),
            (Type::Made(Constructor::Error, _), _) | (_, Type::Made(Constructor::Error, _)) => true,
            (Type::Made(first, first_parts), Type::Made(second, second_parts)) => {
                (first, first_parts.len()) == (second, second_parts.len())
                    && first_parts
                        .into_iter()
                        .zip(second_parts)
                        .all(|(left, right)| self.unify(left, right, depth + 1))
            }
            _ => false,
        }
    }

    fn bind(&mut self, variable: TypeId, is_global: bool, id: TypeId) -> bool {
        if self.variables_of(id).contains(&variable) {
            return false;
        }
        if is_global {
            self.make_global(id);
        }
        self.types[variable] = Type::Same(id);
        true
    }

    /// The registers of a value of type `id`. An unknown that `generics` lacks is a float.
    pub(crate) fn layout(
        &self,
        id: TypeId,
        generics: &HashMap<TypeId, Layout>,
        depth: usize,
    ) -> Layout {
        match self.shape(id) {
            _ if !self.may_visit(depth) => Layout::new(),
            None => generics.get(&self.find(id)).map_or(vec![WordKind::Number], |layout| {
                self.visits.set(self.visits.get() + layout.len());
                layout.clone()
            }),
            Some((Constructor::Float, _)) => vec![WordKind::Number],
            Some((Constructor::Tuple, parts)) => {
                parts.iter().flat_map(|&part| self.layout(part, generics, depth + 1)).collect()
            }
            Some((Constructor::Array, &[item]))
                if self
                    .layout(item, generics, depth + 1)
                    .iter()
                    .all(|&kind| kind == WordKind::Number) =>
            {
                vec![WordKind::ArrayOfNumbers]
            }
            Some(_) => vec![WordKind::OtherReference],
        }
    }

    /// The type as a script would write it, with `_` for an unknown. A huge one is cut short.
    pub(crate) fn describe(&self, id: TypeId) -> String {
        self.describe_to(id, 4)
    }

    fn describe_to(&self, id: TypeId, depth: usize) -> String {
        let list = |parts: &[TypeId]| {
            let shown: Vec<String> =
                parts.iter().take(8).map(|&part| self.describe_to(part, depth - 1)).collect();
            shown.join(", ") + if parts.len() > 8 { ", …" } else { "" }
        };
        match self.shape(id) {
            Some((Constructor::Float, _)) => "float".to_owned(),
            Some((Constructor::Text, _)) => "string".to_owned(),
            Some(_) if depth == 0 => "…".to_owned(),
            Some((Constructor::Tuple, parts)) => format!("({})", list(parts)),
            Some((Constructor::Array, parts)) => format!("[{}]", list(parts)),
            Some((Constructor::Function, [parameters @ .., result])) => {
                format!("({})->{}", list(parameters), list(&[*result]))
            }
            _ => "_".to_owned(),
        }
    }
}
