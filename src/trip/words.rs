//! Splitting a field into words, and numbering the distinct ones.

use foldhash::HashMap;

pub fn words(field: &[u8]) -> impl Iterator<Item = &[u8]> {
    field.split(|&byte| byte == b' ').filter(|word| !word.is_empty())
}

/// Numbers words in the order they first appear. Words hold no NUL byte.
#[derive(Default)]
pub struct Interner {
    /// Words of up to 16 bytes, which nearly all edge names are, padded with zeros.
    short: HashMap<[u64; 2], u32>,
    long: HashMap<Box<[u8]>, u32>,
    words: Vec<Box<[u8]>>,
    bytes: usize,
}

impl Interner {
    pub fn words(&self) -> &[Box<[u8]>] {
        &self.words
    }

    /// The length of all distinct words together.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn find(&self, word: &[u8]) -> Option<u32> {
        short_key(word).map_or_else(|| self.long.get(word), |key| self.short.get(&key)).copied()
    }

    pub fn intern(&mut self, word: &[u8]) -> u32 {
        self.find(word).unwrap_or_else(|| {
            let number = self.words.len() as u32;
            match short_key(word) {
                Some(key) => self.short.insert(key, number),
                None => self.long.insert(word.into(), number),
            };
            self.bytes += word.len();
            self.words.push(word.into());
            number
        })
    }

    /// Appends the number of each word of `field` to `numbers`.
    pub fn intern_all(&mut self, mut field: &[u8], numbers: &mut Vec<u32>) {
        const ONES: u128 = u128::MAX / 255;
        // One load finds a word's end and makes its key.
        while let Some(&ahead) = field.first_chunk::<16>() {
            let ahead = u128::from_le_bytes(ahead);
            let zero_at_spaces = ahead ^ (ONES * u128::from(b' '));
            let spaces = zero_at_spaces.wrapping_sub(ONES) & !zero_at_spaces & (ONES << 7);
            let mut len = spaces.trailing_zeros() as usize / 8;
            if len == 16 {
                len = memchr::memchr(b' ', field).unwrap_or(field.len());
                numbers.push(self.intern(&field[..len]));
            } else if len > 0 {
                let known = self.short.get(&halves(ahead & ((1 << (8 * len)) - 1))).copied();
                numbers.push(known.unwrap_or_else(|| self.intern(&field[..len])));
            }
            field = field.get(len + 1..).unwrap_or_default();
        }
        numbers.extend(words(field).map(|word| self.intern(word)));
    }
}

fn short_key(word: &[u8]) -> Option<[u64; 2]> {
    let mut padded = [0; 16];
    padded.get_mut(..word.len())?.copy_from_slice(word);
    Some(halves(u128::from_le_bytes(padded)))
}

fn halves(key: u128) -> [u64; 2] {
    [key as u64, (key >> 64) as u64]
}
