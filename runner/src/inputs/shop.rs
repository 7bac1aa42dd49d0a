//! The tables of a shop, as CSV files that refer to each other only by value.

use std::io::{self, Write};

use fastrand::Rng;

use super::draw::{Draw, YEAR, date};
use super::{Family, Generator};

/// Orders, customers, stock and promotions, with a log of events and the outages that fall among them.
pub const SHOP: Family = Family { name: "shop", write };

const STORES: usize = 20;
/// The mean seconds from one event to the next.
const PACE: usize = 30;

fn write(generator: &mut Generator) -> io::Result<()> {
    let orders = (generator.size * 3 / 5).max(30);
    let (customers, products, events) = (orders / 4, orders / 60 + 3, orders * 3 / 2);

    table(generator, "orders.csv", "id,customer,product,store,day,quantity,price", orders, |random, id| {
        let (customer, product, store) =
            (random.skewed(customers, 2), random.skewed(products, 2), random.usize(..STORES));
        let (day, quantity, price) = (date(random.usize(..2 * YEAR)), random.usize(1..10), random.price(500));
        format!("{id},c{customer},p{product},s{store},{day},{quantity},{price}")
    })?;
    table(generator, "customers.csv", "id,email,phone,city,joined", customers, |random, id| {
        let (email, city, joined) = (random.usize(..8 * customers), random.skewed(100, 2), date(random.usize(..YEAR)));
        let phone = if random.percent(70) { format!("tel{}", random.usize(..8 * customers)) } else { String::new() };
        format!("c{id},user{email}@example.org,{phone},city{city},{joined}")
    })?;
    table(generator, "stock.csv", "product,store,units", products * STORES, |random, row| {
        format!("p{},s{},{}", row / STORES, row % STORES, random.skewed(200, 2))
    })?;
    table(generator, "promotions.csv", "id,product,starts,ends", 4 * products, |random, id| {
        let start = random.usize(..2 * YEAR);
        format!("{id},p{},{},{}", random.usize(..products), date(start), date(start + random.usize(3..40)))
    })?;
    table(generator, "events.csv", "id,customer,action,time", events, |random, id| {
        // Those who are on the site at one time are few.
        let customer = random.near(id / 6, 10, customers);
        let action = random.pick(&["view", "view", "view", "search", "cart", "pay"]);
        format!("{id},c{customer},{action},{}", id * PACE + random.usize(..2 * PACE))
    })?;
    table(generator, "outages.csv", "id,starts,ends", events / 30, |random, id| {
        let start = random.usize(..events * PACE);
        format!("{id},{start},{}", start + random.usize(PACE..10 * PACE))
    })
}

fn table(
    generator: &mut Generator,
    file: &str,
    header: &str,
    rows: usize,
    row: impl Fn(&mut Rng, usize) -> String,
) -> io::Result<()> {
    let mut random = generator.random.fork();
    generator.file(file, |out| {
        writeln!(out, "{header}")?;
        (0..rows).try_for_each(|number| writeln!(out, "{}", row(&mut random, number)))
    })
}
