// Moves runs of numbers between N records and N lanes: record k belongs to lane k.
//
// Records are read and written in pieces of 16 bytes. A register takes one piece from each of
// several records, and shuffles within the pieces do the rest. Those are the cheap shuffles on
// every processor. A run must fill whole pieces, or be followed by padding.
#pragma once

#include "lanes.hpp"

namespace tinydem {

template <class S>
struct Piece {
  static const int COUNT = 16 / sizeof(S);
  typedef typename Register<S, COUNT>::Type V;
  typedef V InRecord __attribute__((aligned(sizeof(S))));
  static V read(const S* at) { return *reinterpret_cast<const InRecord*>(at); }
  static void write(S* at, const V& v) { *reinterpret_cast<InRecord*>(at) = v; }
};

// In each piece of E numbers, alternates runs of RUN numbers from one half of a and of b.
template <int E, int RUN, int HALF, class V, int... K>
V interleave(const V& a, const V& b, Indices<K...>) {
  return shuffle<(K / E * E + HALF * E / 2 + K % E / (2 * RUN) * RUN + K % RUN +
                  K / RUN % 2 * int(sizeof...(K)))...>(a, b);
}

// Transposes the squares that the pieces of these registers form.
template <class V>
void transpose(V (&m)[2]) {
  const Upto<sizeof(V) / 8> all{};
  const V a = m[0];
  m[0] = interleave<2, 1, 0>(a, m[1], all);
  m[1] = interleave<2, 1, 1>(a, m[1], all);
}

template <class V>
void transpose(V (&m)[4]) {
  const Upto<sizeof(V) / 4> all{};
  const V a = interleave<4, 1, 0>(m[0], m[1], all);
  const V b = interleave<4, 1, 1>(m[0], m[1], all);
  const V c = interleave<4, 1, 0>(m[2], m[3], all);
  const V d = interleave<4, 1, 1>(m[2], m[3], all);
  m[0] = interleave<4, 2, 0>(a, c, all);
  m[1] = interleave<4, 2, 1>(a, c, all);
  m[2] = interleave<4, 2, 0>(b, d, all);
  m[3] = interleave<4, 2, 1>(b, d, all);
}

// A register of N numbers as pieces. They come from at(k), at(k + E), and so on.
template <class S, int N, bool ONE = N == Piece<S>::COUNT>
struct Pieces {
  typedef typename Register<S, N>::Type V;
  typedef Pieces<S, N / 2> Half;
  template <class At>
  static V read(const At& at, int k) {
    V whole;
    join(whole, Half::read(at, k), Half::read(at, k + N / 2));
    return whole;
  }
  static typename Piece<S>::V get(const V& whole, int piece) {
    const int count = N / 2 / Piece<S>::COUNT;
    typename Half::V lo, hi;
    split(whole, lo, hi);
    return piece < count ? Half::get(lo, piece) : Half::get(hi, piece - count);
  }
};

template <class S, int N>
struct Pieces<S, N, true> {
  typedef typename Piece<S>::V V;
  template <class At>
  static V read(const At& at, int k) {
    return Piece<S>::read(at(k));
  }
  static V get(const V& whole, int) { return whole; }
};

// Sets lane k of columns[n] to at(k)[n].
template <int K, class S, int N, class At>
void gather(Lanes<S, N, true> (&columns)[K], const At& at) {
  const int E = Piece<S>::COUNT;
  TINYDEM_UNROLL for (int n = 0; n < K; n += E) {
    typename Register<S, N>::Type m[E];
    const auto piece = [&](int k) { return at(k) + n; };
    TINYDEM_UNROLL for (int r = 0; r < E; r++) m[r] = Pieces<S, N>::read(piece, r);
    transpose(m);
    TINYDEM_UNROLL for (int r = 0; r < E; r++) if (n + r < K) columns[n + r].v = m[r];
  }
}

template <int K, class S, int N, class At>
void gather(Lanes<S, N, false> (&columns)[K], const At& at) {
  Lanes<S, N / 2> lo[K], hi[K];
  gather(lo, at);
  gather(hi, [&](int k) { return at(k + N / 2); });
  TINYDEM_UNROLL for (int n = 0; n < K; n++) columns[n] = {lo[n], hi[n]};
}

// Cuts the lanes of `a` and `b` into pieces. For lane k and the piece that starts at column n, it
// calls put(k, n, piece of a, piece of b). For each n, the lanes come in order.
template <int K, class S, int N, class Put>
void scatter(const Lanes<S, N, true> (&a)[K], const Lanes<S, N, true> (&b)[K], const Put& put) {
  const int E = Piece<S>::COUNT;
  typedef typename Register<S, N>::Type V;
  TINYDEM_UNROLL for (int n = 0; n < K; n += E) {
    V p[E], q[E];
    TINYDEM_UNROLL for (int r = 0; r < E; r++) {
      p[r] = n + r < K ? a[n + r].v : V{};
      q[r] = n + r < K ? b[n + r].v : V{};
    }
    transpose(p);
    transpose(q);
    TINYDEM_UNROLL for (int k = 0; k < N; k++) {
      put(k, n, Pieces<S, N>::get(p[k % E], k / E), Pieces<S, N>::get(q[k % E], k / E));
    }
  }
}

template <int K, class S, int N, class Put>
void scatter(const Lanes<S, N, false> (&a)[K], const Lanes<S, N, false> (&b)[K], const Put& put) {
  typedef typename Piece<S>::V V;
  Lanes<S, N / 2> p[K], q[K];
  TINYDEM_UNROLL for (int n = 0; n < K; n++) {
    p[n] = a[n].lo;
    q[n] = b[n].lo;
  }
  scatter(p, q, put);
  TINYDEM_UNROLL for (int n = 0; n < K; n++) {
    p[n] = a[n].hi;
    q[n] = b[n].hi;
  }
  scatter(p, q, [&](int k, int n, const V& x, const V& y) { put(k + N / 2, n, x, y); });
}

// Sets at(k)[n] to lane k of columns[n].
template <int K, class S, int N, class At>
void scatter(const Lanes<S, N> (&columns)[K], const At& at) {
  typedef typename Piece<S>::V V;
  scatter(columns, columns,
          [&](int k, int n, const V& x, const V&) { Piece<S>::write(at(k) + n, x); });
}

}  // namespace tinydem
