//! The cost model. A unit is about one step of a pipeline in bulk, some ten nanoseconds.

/// What it costs for one row to do each thing.
pub(super) struct Costs {
    /// Whether edges and classes are looked up in the graph, and not joined with arrangements.
    pub has_graph: bool,
    /// Whether tables never change, so that they can be sorted, and a search can stop at its first answer.
    pub is_one_off: bool,
    /// To look up the edges of a set, or its class.
    pub look_up: f64,
    /// To enter a table, and to be looked for in one.
    pub build: f64,
    pub probe: f64,
    pub distinct: f64,
    /// For a stored edge to enter an index by its member.
    pub index: f64,
    /// For a node to be found by a search that keeps its rows.
    pub search: f64,
}

pub(super) const BULK: Costs = Costs {
    has_graph: true,
    is_one_off: true,
    look_up: 1.5,
    build: 5.0,
    probe: 2.0,
    distinct: 5.0,
    index: 4.0,
    search: 4.0,
};
pub(super) const STATEFUL: Costs = Costs {
    has_graph: true,
    is_one_off: false,
    look_up: 2.0,
    build: 8.0,
    probe: 4.0,
    distinct: 8.0,
    index: 6.0,
    search: 12.0,
};
pub(super) const DIFFERENTIAL: Costs = Costs {
    has_graph: false,
    is_one_off: false,
    look_up: 12.0,
    build: 12.0,
    probe: 12.0,
    distinct: 15.0,
    index: 4.0,
    search: 40.0,
};

/// How many times a product counts. Errors of estimation make it worse than anything else, and so does growing data.
pub(super) const PRODUCT_PENALTY: f64 = 4.0;

/// What a subquery costs, by the number of values that it is asked about: `first × values^growth`.
#[derive(Clone, Copy)]
pub(super) struct Subquery {
    first: f64,
    growth: f64,
}

impl Subquery {
    pub fn for_each(cost: f64) -> Subquery {
        Subquery { first: cost, growth: 1.0 }
    }

    /// From its costs for one value, and for all `values`.
    pub fn between(one: f64, all: f64, values: f64) -> Subquery {
        let growth = (all.max(1.0) / one.max(1.0)).ln() / values.max(2.0).ln();
        Subquery { first: one, growth: growth.clamp(0.0, 1.0) }
    }

    pub fn of(self, values: f64) -> f64 {
        self.first * values.powf(self.growth)
    }
}
