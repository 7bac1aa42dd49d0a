// Keys of 53 bits, which a number holds exactly.

const HIGH = 2 ** 32;

function scramble(word: number): number {
  const first = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return second ^ (second >>> 16);
}

/** Three Feistel rounds over the halves of the state, into which the value is fed. */
function mix(state: number, value: number): number {
  let low = state | 0;
  let high = (state / HIGH) | 0;
  high ^= scramble(low + 0x3c6ef372);
  low ^= scramble(high ^ value);
  high ^= scramble(low ^ (value / HIGH));
  return (high >>> 11) * HIGH + (low >>> 0);
}

export function hashText(text: string): number {
  let state = 1;
  for (let index = 0; index < text.length; index++) state = mix(state, text.charCodeAt(index));
  return state;
}

export function memberKey(label: number, target: number): number {
  return mix(label, target);
}

/** Depends on neither the order of the members nor their repeats. */
export function setKey(members: number[]): number {
  const sorted = members.length > 32 ? Float64Array.from(members).sort() : members.sort((a, b) => a - b);
  let [state, last] = [2, -1];
  for (const member of sorted) {
    if (member !== last) state = mix(state, member);
    last = member;
  }
  return state;
}
