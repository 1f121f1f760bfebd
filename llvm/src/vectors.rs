//! Instructions on vectors of integers, which hash tables and optimised libraries have.

use crate::error::Parsed;
use crate::scope::{Scope, other};
use crate::tokens::Tokens;
use crate::types::{Kind, Type};
use crate::{Constant, Operand, Operation, Shape};

pub(crate) const VECTORS: &str = "this operation on vectors";
const MOST_LANES: u64 = 256;

/// The number of a vector's lanes and the bits of each, if they are integers of a usual width.
pub(crate) fn lanes(of: &Type) -> Option<(u32, u32)> {
    let Kind::Sequence(lane, count @ 1..=MOST_LANES) = &of.kind else { return None };
    if let Kind::Int(bits @ (1 | 8 | 16 | 32 | 64)) = lane.kind { Some((*count as u32, bits)) } else { None }
}

/// The operation that `make` gives for a lane's bits, done on each lane of a vector.
pub(crate) fn on_lanes(of: &Type, make: impl FnOnce(u32) -> Operation) -> Parsed<Operation> {
    let Some((count, bits)) = lanes(of) else { return other(VECTORS) };
    Ok(Operation::Lanes { count, operation: Box::new(make(bits)) })
}

impl Scope<'_, '_> {
    pub(crate) fn shuffle(&self, tokens: &mut Tokens) -> Parsed<Operation> {
        let ((of, left), (_, right), (mask, picks)) = (self.typed(tokens)?, self.typed(tokens)?, self.typed(tokens)?);
        let (Some((count, bits)), Some((length, _)), Operand::Constant(_, picks)) = (lanes(&of), lanes(&mask), picks)
        else {
            return other(VECTORS);
        };
        let pick = |constant: &Constant| match *constant {
            Constant::Zero => Some(0),
            Constant::Int(lane) => u32::try_from(lane).ok().filter(|&lane| lane < 2 * count),
            _ => None,
        };
        let picks = match &picks {
            Constant::Members(members) => members.iter().take(length as usize).map(|(.., lane)| pick(lane)).collect(),
            uniform => vec![pick(uniform); length as usize],
        };
        Ok(Operation::Shuffle { count, lane: Shape::Int(bits), left, right, picks })
    }
}
