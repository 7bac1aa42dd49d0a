//! The same query with its binders and conditions in another order.

use fastrand::Rng;

use crate::oracle::syntax::{Binder, Expr};

pub fn shuffle(expr: &mut Expr, rng: &mut Rng) {
    expr.parts().into_iter().for_each(|part| shuffle(part, rng));
    match expr {
        Expr::Infix(left, "and" | "or" | "=" | "!=", right) if rng.bool() => std::mem::swap(left, right),
        Expr::Rules(groups, _) => groups.iter_mut().for_each(|group| rng.shuffle(group)),
        Expr::Collect(_, binders, _) | Expr::Aggregate(_, _, binders, _) | Expr::Quantifier(_, binders, _) => {
            for _ in 0..binders.len() * binders.len() {
                let place = rng.usize(..binders.len());
                if binders.get(place + 1).is_some_and(|next| !sees(next, &binders[place])) {
                    binders.swap(place, place + 1);
                }
            }
        }
        _ => {}
    }
}

/// Whether a binder's set mentions a variable that another declares.
fn sees(binder: &Binder, earlier: &Binder) -> bool {
    if matches!(earlier.set, Expr::Row(..)) || binder.member == earlier.member {
        return true;
    }
    let declared = [Some(earlier.member.clone()), earlier.label.as_ref().map(Expr::to_string)];
    binder
        .set
        .to_string()
        .split(|letter: char| !letter.is_alphanumeric())
        .any(|word| declared.contains(&Some(word.into())))
}
