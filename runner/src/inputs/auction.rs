//! An auction site in the manner of XMark, as one JSON document with links by ID.

use std::io;

use fastrand::Rng;
use serde_json::{Value, json};

use super::draw::{Draw, YEAR, date};
use super::{Family, Generator};

/// People, items by region, a tree of categories, and an open or a closed auction for each item.
pub const AUCTION: Family = Family { name: "auction", write };

const REGIONS: [&str; 6] = ["africa", "asia", "australia", "europe", "namerica", "samerica"];
const COUNTRIES: &[&str] = &["Brazil", "Canada", "Egypt", "France", "India", "Japan", "Kenya", "Norway"];
const WORDS: &[&str] =
    &["antique", "boxed", "brass", "carved", "gold", "mint", "oak", "rare", "signed", "silk", "used", "woven"];

struct Site {
    random: Rng,
    people: usize,
    /// The first half are in open auctions, and the rest are sold.
    items: usize,
    categories: usize,
}

fn write(generator: &mut Generator) -> io::Result<()> {
    let people = (generator.size / 6).max(24);
    let (items, categories) = (people, (people / 25).max(8));
    let mut site = Site { random: generator.random.fork(), people, items, categories };
    let region = |(first, name)| {
        let items: Vec<_> = (first..items).step_by(REGIONS.len()).map(|number| site.item(number)).collect();
        object([("name", json!(name)), ("items", items.into())])
    };
    let document = object([
        ("regions", REGIONS.into_iter().enumerate().map(region).collect()),
        ("categories", (0..categories).map(|number| site.category(number)).collect()),
        ("people", (0..people).map(|number| site.person(number)).collect()),
        ("open", (0..items / 2).map(|item| site.open_auction(item)).collect()),
        ("closed", (items / 2..items).map(|item| site.closed_auction(item)).collect()),
    ]);
    generator.file("auction.json", |out| Ok(serde_json::to_writer(out, &document)?))
}

/// An object of the fields that are not null.
fn object<const N: usize>(fields: [(&str, Value); N]) -> Value {
    fields.into_iter().filter(|field| !field.1.is_null()).collect()
}

impl Site {
    /// A few people do much of the trading.
    fn trader(&mut self) -> Value {
        format!("person{}", self.random.skewed(self.people, 3)).into()
    }

    fn some_categories(&mut self, least: usize, most: usize) -> Value {
        self.random.some(least, most, |random| format!("category{}", random.skewed(self.categories, 2))).into()
    }

    /// A value so many times in a hundred, and otherwise null.
    fn optional(&mut self, chance: usize, value: impl FnOnce(&mut Site) -> Value) -> Value {
        if self.random.percent(chance) { value(self) } else { Value::Null }
    }

    fn category(&mut self, number: usize) -> Value {
        let parent = number.checked_sub(1).map(|before| format!("category{}", before / 3));
        let name = self.random.pick(WORDS);
        object([("id", format!("category{number}").into()), ("name", name.into()), ("parent", parent.into())])
    }

    fn item(&mut self, number: usize) -> Value {
        object([
            ("id", format!("item{number}").into()),
            ("name", [(); 3].map(|()| self.random.pick(WORDS)).join(" ").into()),
            ("quantity", self.random.usize(1..4).into()),
            ("category", self.some_categories(1, 3)),
            ("description", self.description(2)),
        ])
    }

    /// Keywords, with further details nested up to `depth` deep.
    fn description(&mut self, depth: usize) -> Value {
        let keywords = self.random.some(1, 2, |random| random.pick(WORDS));
        let details = self.optional(if depth > 0 { 50 } else { 0 }, |site| site.description(depth - 1));
        object([("keyword", keywords.into()), ("details", details)])
    }

    fn person(&mut self, number: usize) -> Value {
        let address = |site: &mut Site| {
            let city = format!("city{}", site.random.skewed(300, 2));
            json!({ "city": city, "country": site.random.pick(COUNTRIES) })
        };
        let profile = |site: &mut Site| {
            let income = site.optional(80, |site| site.random.price(150_000).into());
            object([
                ("age", site.random.usize(18..80).into()),
                ("income", income),
                ("interest", site.some_categories(0, 5)),
            ])
        };
        object([
            ("id", format!("person{number}").into()),
            ("email", format!("person{number}@example.org").into()),
            ("homepage", self.optional(50, |_| format!("https://example.org/~{number}").into())),
            ("address", self.optional(75, address)),
            ("profile", self.optional(80, profile)),
            ("watch", self.random.some(0, 4, |random| format!("auction{}", random.skewed(self.items / 2, 2))).into()),
        ])
    }

    fn open_auction(&mut self, item: usize) -> Value {
        let (start, count) = (self.random.usize(..2 * YEAR), self.random.usize(..9));
        let bid =
            |number: usize| json!({ "number": number, "bidder": self.trader(), "increase": self.random.price(40) });
        object([
            ("bids", (1..=count).map(bid).collect()),
            ("id", format!("auction{item}").into()),
            ("item", format!("item{item}").into()),
            ("seller", self.trader()),
            ("initial", self.random.price(300).into()),
            ("reserve", self.optional(50, |site| site.random.price(600).into())),
            ("opens", date(start).into()),
            ("closes", date(start + self.random.usize(3..30)).into()),
        ])
    }

    fn closed_auction(&mut self, item: usize) -> Value {
        json!({
            "id": format!("auction{item}"),
            "item": format!("item{item}"),
            "seller": self.trader(),
            "buyer": self.trader(),
            "price": self.random.price(900),
            "date": date(self.random.usize(..2 * YEAR)),
        })
    }
}
