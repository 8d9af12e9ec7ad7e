// Takes in what users have written to clumps, or to their members. It runs before each call of a
// user's. A write to members counts if it is one rigid motion, and is otherwise undone and refused.
#pragma once

#include "../support/clump_table.hpp"
#include "../support/threads.hpp"

namespace tinydem {

template <class Field>
bool differs(const Field& a, const Field& b) {
  return std::memcmp(&a, &b, sizeof a) != 0;
}

struct Edits {  // which parts of the state were written
  bool x, v, w, q, R;
  bool any() const { return x || v || w || q || R; }
  void note(const Particle& a, const Particle& b) {
    x |= differs(a.x, b.x);
    v |= differs(a.v, b.v);
    w |= differs(a.w, b.w);
    q |= differs(a.q, b.q);
    R |= differs(a.R, b.R);
  }
};

// The least rotation that takes the direction a to b. For a half turn, `axis` is taken.
inline Quat arcBetween(const Vec& a, const Vec& b, const Vec& axis) {
  const Quat q = {norm(a) * norm(b) + dot(a, b), cross(a, b)};
  return normalized(q.s > Real(1e-12) * norm(a) * norm(b) ? q : Quat{0, axis});
}

class ClumpEditor {
 public:
  explicit ClumpEditor(Engine& e) : e(e) {}

  // If members were written too, and `lenient` is set, the clump is left for later.
  void update(Clump& c, bool lenient) {
    const Edits members = editsOfMembers(c);
    Edits own{};
    own.note(c, c.placed);
    if ((!members.any() && !own.any()) || (members.any() && lenient)) return;
    if (!isFinite(c) || !(square(c.q.s) + square(c.q.v) > 0)) refuse(c, Fault::INVALID_CLUMP);
    if (members.any()) adoptMembers(c, members, own);
    if (differs(c.q, c.placed.q)) c.q = normalized(c.q);
    if (differs(c.q, c.placed.q) || differs(c.w, c.placed.w)) Clumps::spinUp(c);
    e.clumps->place(c);
  }

  int refused = -1;  // the first row of the first clump whose change was undone
  Fault::Kind reason = Fault::TORN;

 private:
  Engine& e;
  std::vector<Particle> was, now;  // the members, on the clump's side of periodic faces

  void refuse(Clump& c, Fault::Kind kind) {
    static_cast<Particle&>(c) = c.placed;
    if (refused < 0) reason = kind;
    if (refused < 0) refused = c.first;
  }

  Edits editsOfMembers(const Clump& c) {
    ClumpOf<Real> placed = c;
    static_cast<Particle&>(placed) = c.placed;
    const Posture<Real> posture(placed);
    Edits edits{};
    was.clear();
    now.clear();
    for (int row = c.first; row < c.first + c.count; row++) {
      MemberOf<Real> member = membersOf(*e.rows)[row];
      was.push_back(placeMember<Real>(member, placed, posture));
      Particle wrapped = was.back();
      e.cell->wrap(wrapped);
      now.push_back(e.rows->particles[row]);
      edits.note(now.back(), wrapped);
      now.back().x += was.back().x - wrapped.x;
      now.back().v += was.back().v - wrapped.v;
    }
    return edits;
  }

  // The member that is furthest from the first, and the one furthest from the line of those two.
  void findCorners(int& far, int& wide, Real& length, Real& width) const {
    length = width = far = wide = 0;
    for (int k = 1; k < int(was.size()); k++) {
      if (norm(was[k].x - was[0].x) > length) length = norm(was[far = k].x - was[0].x);
    }
    for (int k = 1; k < int(was.size()) && far; k++) {
      const Real distance = norm(cross(was[k].x - was[0].x, was[far].x - was[0].x)) / length;
      if (distance > std::max(width, Real(1e-4) * length)) width = distance, wide = k;
    }
  }

  // The rotation that takes the members' old places to their new ones.
  Quat fitTurn(int far, int wide) const {
    if (!far) return {1, {}};
    const Vec a = was[far].x - was[0].x;
    const Vec b = now[far].x - now[0].x;
    const Quat q = arcBetween(a, b, cross(a, norm(a.x) < norm(a.y) ? Vec{1, 0, 0} : Vec{0, 1, 0}));
    if (!wide) return q;
    const Vec side = rotate(q, cross(a, was[wide].x - was[0].x));
    return arcBetween(side, cross(b, now[wide].x - now[0].x), b) * q;
  }

  // The spin that their velocities mean. About the line of a straight clump it stays `w`.
  Vec fitSpin(int far, int wide, const Vec& w) const {
    if (!far) return w;
    const Vec a = now[far].x - now[0].x;
    const Vec across = 1 / square(a) * cross(a, now[far].v - now[0].v);
    if (!wide) return across + dot(w, a) / square(a) * a;
    const Vec b = now[wide].x - now[0].x;
    const Vec side = cross(a, b);
    return across + dot(now[wide].v - now[0].v - cross(across, b), side) / square(side) * a;
  }

  void adoptMembers(Clump& c, const Edits& edits, const Edits& own) {
    const Real tolerance = sizeof(Real) == 8 ? Real(1e-6) : Real(1e-3);
    int far, wide;
    Real length, width;
    findCorners(far, wide, length, width);
    for (std::size_t k = 1; edits.x && k < now.size(); k++) {  // The user may have wrapped some.
      const Vec expected = now[0].x + (was[k].x - was[0].x);
      now[k].x = expected + e.cell->shortest(now[k].x - expected);
    }
    Particle fit = c.placed;
    Quat turn = {1, {}};
    if (edits.q) turn = normalized(now[0].q) * inverse(fit.q);
    if (edits.x && !edits.q) turn = fitTurn(far, wide);
    if (!edits.q && norm(turn.v) < tolerance / 1000) turn = {1, {}};
    if (square(turn.v) > 0) fit.q = turn * fit.q;
    const auto armOf = [&](int k) { return rotate(turn, was[k].x - c.placed.x); };
    if (edits.x) fit.x = now[0].x - armOf(0);
    if (edits.w) fit.w = now[0].w;
    if (edits.v && !edits.w) fit.w = fitSpin(far, wide, fit.w);
    if (edits.v) fit.v = now[0].v - cross(fit.w, armOf(0));

    const Real size = length + c.R;
    const Real speed = norm(fit.v) + norm(fit.w) * size;
    bool rigid = !edits.R && isFinite(fit);
    for (int k = 0; k < c.count; k++) {
      const Particle& p = now[k];
      rigid &= !edits.x || norm(p.x - fit.x - armOf(k)) <= tolerance * size;
      rigid &= !edits.v || norm(p.v - fit.v - cross(fit.w, armOf(k))) <= tolerance * speed;
      rigid &= !edits.w || norm(p.w - fit.w) <= tolerance * norm(fit.w);
      rigid &= !edits.q || norm((normalized(p.q) * inverse(fit.q)).v) <= tolerance;
    }
    if (!rigid) return refuse(c, Fault::TORN);
    const bool moved = edits.x || edits.q;
    const bool pushed = edits.v || edits.w;
    if ((moved && (own.x || own.q)) || (pushed && (own.v || own.w))) return refuse(c, Fault::TWICE);
    if (moved) c.x = fit.x, c.q = fit.q;
    if (pushed) c.v = fit.v, c.w = fit.w;
  }
};

inline void updateClumps(Engine& e, bool lenient) {
  if (!e.clumps->size()) return;
  const NoDenormals guard;
  e.clumps->index();
  ClumpEditor editor(e);
  for (int k = 0; k < e.clumps->size(); k++) editor.update(e.clumps->table[k], lenient);
  if (editor.refused >= 0) throw Fault{editor.reason, editor.refused, -1};
}

}  // namespace tinydem
