// The clumps, and which rows are their members. A clump's members are consecutive rows.
#pragma once

#include "../extensions/clumps.hpp"
#include "rows.hpp"

namespace tinydem {

struct Member : MemberOf<Real> {
  float padding[2];    // for single precision, whose pieces are of four numbers
  std::int64_t clump;  // its id + 1, and 0 in the row of a loose sphere
  int slot;
};

struct Clump : ClumpOf<Real> {
  Particle placed;  // the clump as its members have it, which tells what users have changed
  Vec inner;        // Σ force × arm over its members, along each axis, in the last step [M L²/T²]
  std::int64_t id;
  int first, count;  // of its rows
};

struct Shape {                  // of a clump with a mass of 1
  std::vector<Member> members;  // with their offsets, radii and masses
  Symmetric<Real> perInertia;
  Real perI;  // 1 / the smallest moment
  Real R;     // of the sphere of equal volume [L]
};

inline Member* membersOf(const Rows& rows) {
  return rows.members ? reinterpret_cast<Member*>(rows.members->at(0)) : nullptr;
}

inline bool isMember(const Rows& rows, int row) {
  return rows.members && membersOf(rows)[row].clump;
}

// The angular momentum that gives a clump its angular velocity, by Cramer's rule.
inline Vec angularMomentumOf(const Clump& c) {
  const Symmetric<Real>& J = c.perInertia;
  const Real scale = 1 / c.perI;
  const Vec a = scale * Vec{J.xx, J.xy, J.zx};
  const Vec b = scale * Vec{J.xy, J.yy, J.yz};
  const Vec d = scale * Vec{J.zx, J.yz, J.zz};
  const Matrix<Real> adjugate = {cross(b, d), cross(d, a), cross(a, b)};
  return scale / dot(a, adjugate.x) * rotate(c.q, adjugate * rotate(inverse(c.q), c.w));
}

class Clumps {
 public:
  ColumnOf<Clump> table;
  std::int64_t nextId = 0;
  std::vector<int> looseOrder;  // Rows::order, in which members are GONE

  explicit Clumps(const Engine& e) : e(e) {}
  int size() const { return count; }
  int loose() const { return e.rows->size() - spheres; }  // rows that no clump here moves
  int grains() const { return e.rows->owned() - spheres + count; }
  bool areMet() const { return count || (e.rows->copies && e.rows->members); }

  // After this, adding so many clumps with so many spheres in all cannot fail.
  void reserve(int more, int members) {
    Rows& rows = *e.rows;
    if (!rows.members) rows.members.reset(new Column(sizeof(Member), rows.size()));
    table.reserve(count + more);
    rows.reserve(members);
  }

  // Appends a clump and its members. `state` has the radius of the sphere of equal volume.
  void add(const Shape& shape, const Particle& state, Real scale, int material) {
    Rows& rows = *e.rows;
    reserve(1, int(shape.members.size()));
    table.resize(count + 1);
    Clump& c = table[count++];
    static_cast<Particle&>(c) = state;
    c.id = nextId++;
    c.first = rows.owned();
    c.count = int(shape.members.size());
    c.mass = e.mass(c.R, material);
    c.perM = 1 / c.mass;
    const Real s = c.perM / square(scale);
    const Symmetric<Real>& J = shape.perInertia;
    c.perInertia = {s * J.xx, s * J.yy, s * J.zz, s * J.xy, s * J.yz, s * J.zx};
    c.perI = s * shape.perI;
    rows.grow(c.count);
    spheres += c.count;
    for (int k = 0; k < c.count; k++) {
      Member& m = membersOf(rows)[c.first + k];
      m.offset = scale * shape.members[k].offset;
      m.R = scale * shape.members[k].R;
      m.mass = c.mass * shape.members[k].mass;
      m.clump = c.id + 1;
      rows.labels[c.first + k].material = material;
    }
    c.q = normalized(c.q);
    spinUp(c);
    place(c);
  }

  // Takes over a table whose members are in the rows already.
  void adopt(const std::vector<Clump>& clumps) {
    table.reserve(int(clumps.size()));
    table.resize(count = int(clumps.size()));
    std::copy(clumps.begin(), clumps.end(), table.data());
    layout = -1;
    index();
    for (int k = 0; k < count; k++) place(table[k]);
  }

  // Makes the angular velocity that was written to a clump its own.
  static void spinUp(Clump& c) {
    c.L = angularMomentumOf(c);
    c.w = spinOf<Real>(c, c.q);
  }

  void place(Clump& c) const {
    e.cell->wrap(c);
    c.placed = c;
    const Posture<Real> posture(c);
    for (int row = c.first; row < c.first + c.count; row++) {
      Particle& p = e.rows->particles[row];
      p = placeMember<Real>(membersOf(*e.rows)[row], c, posture);
      e.cell->wrap(p);
    }
  }

  // Catches up with the rows and slots. Clumps whose members have all gone are dropped.
  void index() {
    const Rows& rows = *e.rows;
    if (!count) return;
    if (layout != rows.layout) {
      looseOrder.clear();
      findRows();
      layout = rows.layout;
    }
    makeRoom(looseOrder, rows.slots());
    for (int slot = int(looseOrder.size()); slot < rows.slots(); slot++) {
      Member& m = membersOf(rows)[rows.order[slot]];
      const bool own = m.clump && !rows.isCopy(slot);
      looseOrder.push_back(own ? GONE : rows.order[slot]);
      if (own) m.slot = slot;
    }
  }

 private:
  const Engine& e;
  int count = 0;
  int spheres = 0;
  std::int64_t layout = -1;  // of the rows, when they were last indexed

  void findRows() {
    const Member* members = membersOf(*e.rows);
    int kept = spheres = 0;
    for (int row = 0, k = 0; row < e.rows->owned(); row++) {
      if (!members[row].clump) continue;
      while (table[k].id + 1 != members[row].clump) k++;
      if (kept != k) table[kept] = table[k];
      table[kept].first = row;
      row += table[kept].count - 1;
      spheres += table[kept++].count;
      k++;
    }
    table.resize(count = kept);
  }
};

}  // namespace tinydem
