// Counter-based random numbers: the twin of compiled/draws.py. Any thread may call these.
// NVRTC has no standard headers, hence the plain integer types.

typedef long long i64;
typedef unsigned long long u64;

// The SplitMix64 output function.
__device__ __forceinline__ u64 draw(u64 key, u64 counter) {
    u64 z = key + (counter + 1) * 0x9E3779B97F4A7C15ull;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ull;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBull;
    return z ^ (z >> 31);
}

// A number in [0, count).
__device__ __forceinline__ int below(unsigned bits, int count) {
    return (int)(((u64)bits * (u64)count) >> 32);
}

// -ln(u) in units of 2^-16, for the uniform u that the bits stand for.
__device__ __forceinline__ i64 minus_log(unsigned bits) {
    const i64 odd = 2 * (i64)bits + 1;
    const int power = 63 - __clzll(odd);
    const i64 x = ((odd << LOG_BITS) >> power) - 65536;
    i64 series = 14590 - ((3731 * x) >> LOG_BITS);
    series = 30789 - ((series * x) >> LOG_BITS);
    series = 65356 - ((series * x) >> LOG_BITS);
    return (33 - power) * 45426 - ((series * x) >> LOG_BITS);
}
