// Moves runs of numbers between N records and N lanes: record k belongs to lane k.
//
// Records are read and written in pieces of 16 bytes, or 32 where registers are wide. A register
// takes one piece from each of several records, and shuffles within the pieces do the rest. A run
// must fill whole pieces of 16 bytes, or be followed by padding.
#pragma once

#include "lanes.hpp"

namespace tinydem {

template <class S, int E>  // of E numbers
struct Piece {
  typedef typename Register<S, E>::Type V;
  typedef V InRecord __attribute__((aligned(sizeof(S))));
  static V read(const S* at) { return *reinterpret_cast<const InRecord*>(at); }
  static void write(S* at, const V& v) { *reinterpret_cast<InRecord*>(at) = v; }
};

// The numbers in a piece, for N lanes. Large pieces pay only if there are eight lanes or more.
template <class S, int N = 1>
constexpr int pieceFor() {
  return (N >= 8 && N * sizeof(S) <= TINYDEM_REGISTER ? 32 : 16) / sizeof(S);
}

// What becomes of a piece at its place in a record.
struct Write {
  template <class S, class V>
  static void put(S* at, const V& v) {
    Piece<S, sizeof(V) / sizeof(S)>::write(at, v);
  }
};
struct Add {
  template <class S, class V>
  static void put(S* at, const V& v) {
    Write::put(at, Piece<S, sizeof(V) / sizeof(S)>::read(at) + v);
  }
};

// In each piece of E numbers, alternates runs of RUN numbers from one half of a and of b.
template <int E, int RUN, int HALF, class V, int... K>
V interleave(const V& a, const V& b, Indices<K...>) {
  return shuffle<(K / E * E + HALF * E / 2 + K % E / (2 * RUN) * RUN + K % RUN +
                  K / RUN % 2 * int(sizeof...(K)))...>(a, b);
}

// Transposes the squares that the pieces of these registers form.
template <class V, class All>
void transpose(V (&m)[2], All all) {
  const V a = m[0];
  m[0] = interleave<2, 1, 0>(a, m[1], all);
  m[1] = interleave<2, 1, 1>(a, m[1], all);
}

template <class V, int E, class All>
void transposeHalves(V (&m)[E], All all);

template <class V, class All>
void transpose(V (&m)[4], All all) {
  if (sizeof m[0][0] == sizeof(double)) return transposeHalves(m, all);
  const V a = interleave<4, 1, 0>(m[0], m[1], all);
  const V b = interleave<4, 1, 1>(m[0], m[1], all);
  const V c = interleave<4, 1, 0>(m[2], m[3], all);
  const V d = interleave<4, 1, 1>(m[2], m[3], all);
  m[0] = interleave<4, 2, 0>(a, c, all);
  m[1] = interleave<4, 2, 1>(a, c, all);
  m[2] = interleave<4, 2, 0>(b, d, all);
  m[3] = interleave<4, 2, 1>(b, d, all);
}

template <class V, class All>
void transpose(V (&m)[8], All all) {
  transposeHalves(m, all);
}

// For pieces of 32 bytes: only the last shuffles cross their middle, which costs more.
template <class V, int E, class All>
void transposeHalves(V (&m)[E], All all) {
  V a[E / 2], b[E / 2];
  TINYDEM_UNROLL for (int r = 0; r < E / 2; r++) {
    a[r] = m[r];
    b[r] = m[r + E / 2];
  }
  transpose(a, all);
  transpose(b, all);
  TINYDEM_UNROLL for (int r = 0; r < E / 2; r++) {
    m[r] = interleave<E, E / 2, 0>(a[r], b[r], all);
    m[r + E / 2] = interleave<E, E / 2, 1>(a[r], b[r], all);
  }
}

// A register of N numbers as pieces of E. They come from at(k), at(k + E), and so on.
template <class S, int N, int E, bool ONE = N == E>
struct Pieces {
  typedef typename Register<S, N>::Type V;
  typedef Pieces<S, N / 2, E> Half;
  template <class At>
  static V read(const At& at, int k) {
    V whole;
    join(whole, Half::read(at, k), Half::read(at, k + N / 2));
    return whole;
  }
  static typename Piece<S, E>::V get(const V& whole, int piece) {
    const int count = N / 2 / E;
    typename Half::V lo, hi;
    split(whole, lo, hi);
    return piece < count ? Half::get(lo, piece) : Half::get(hi, piece - count);
  }
};

template <class S, int N, int E>
struct Pieces<S, N, E, true> {
  typedef typename Piece<S, E>::V V;
  template <class At>
  static V read(const At& at, int k) {
    return Piece<S, E>::read(at(k));
  }
  static V get(const V& whole, int) { return whole; }
};

// Fills the E columns from n on.
template <int E, int K, class S, int N, class At>
void gatherPieces(Lanes<S, N, true> (&columns)[K], int n, const At& at) {
  typename Register<S, N>::Type m[E];
  const auto piece = [&](int k) { return at(k) + n; };
  TINYDEM_UNROLL for (int r = 0; r < E; r++) m[r] = Pieces<S, N, E>::read(piece, r);
  transpose(m, Upto<N>{});
  TINYDEM_UNROLL for (int r = 0; r < E; r++) if (n + r < K) columns[n + r].v = m[r];
}

// Sets lane k of columns[n] to at(k)[n].
template <int K, class S, int N, class At>
void gather(Lanes<S, N, true> (&columns)[K], const At& at) {
  const int E = pieceFor<S, N>(), LEAST = pieceFor<S>();
  TINYDEM_UNROLL for (int n = 0; n < K; n += E) {
    K - n > LEAST ? gatherPieces<E>(columns, n, at) : gatherPieces<LEAST>(columns, n, at);
  }
}

template <int K, class S, int N, class At>
void gather(Lanes<S, N, false> (&columns)[K], const At& at) {
  Lanes<S, N / 2> lo[K], hi[K];
  gather(lo, at);
  gather(hi, [&](int k) { return at(k + N / 2); });
  TINYDEM_UNROLL for (int n = 0; n < K; n++) columns[n] = {lo[n], hi[n]};
}

// Puts the E columns from n on.
template <int E, class How, bool BOTH, int K, class S, int N, class AtA, class AtB>
void scatterPieces(const Lanes<S, N, true> (&a)[K], const Lanes<S, N, true> (&b)[K], int n,
                   const AtA& atA, const AtB& atB) {
  typedef typename Register<S, N>::Type V;
  V p[E], q[E];
  TINYDEM_UNROLL for (int r = 0; r < E; r++) {
    p[r] = n + r < K ? a[n + r].v : V{};
    q[r] = n + r < K ? b[n + r].v : V{};
  }
  transpose(p, Upto<N>{});
  transpose(q, Upto<N>{});
  TINYDEM_UNROLL for (int k = 0; k < N; k++) {
    How::put(atA(k) + n, Pieces<S, N, E>::get(p[k % E], k / E));
    if (BOTH) How::put(atB(k) + n, Pieces<S, N, E>::get(q[k % E], k / E));
  }
}

// Puts lane k of a[n] at atA(k)[n] and, if BOTH, that of b[n] at atB(k)[n]. For each n, the lanes
// come in order.
template <class How, bool BOTH, int K, class S, int N, class AtA, class AtB>
void scatter(const Lanes<S, N, true> (&a)[K], const Lanes<S, N, true> (&b)[K], const AtA& atA,
             const AtB& atB) {
  const int E = pieceFor<S, N>(), LEAST = pieceFor<S>();
  TINYDEM_UNROLL for (int n = 0; n < K; n += E) {
    K - n > LEAST ? scatterPieces<E, How, BOTH>(a, b, n, atA, atB)
                  : scatterPieces<LEAST, How, BOTH>(a, b, n, atA, atB);
  }
}

template <class How, bool BOTH, int K, class S, int N, class AtA, class AtB>
void scatter(const Lanes<S, N, false> (&a)[K], const Lanes<S, N, false> (&b)[K], const AtA& atA,
             const AtB& atB) {
  Lanes<S, N / 2> p[K], q[K];
  TINYDEM_UNROLL for (int n = 0; n < K; n++) {
    p[n] = a[n].lo;
    q[n] = b[n].lo;
  }
  scatter<How, BOTH>(p, q, atA, atB);
  TINYDEM_UNROLL for (int n = 0; n < K; n++) {
    p[n] = a[n].hi;
    q[n] = b[n].hi;
  }
  scatter<How, BOTH>(
      p, q, [&](int k) { return atA(k + N / 2); }, [&](int k) { return atB(k + N / 2); });
}

// Sets at(k)[n] to lane k of columns[n].
template <int K, class S, int N, class At>
void scatter(const Lanes<S, N> (&columns)[K], const At& at) {
  scatter<Write, false>(columns, columns, at, at);
}

}  // namespace tinydem
