// Travel times and their derivatives from the cells of eight stations' 3D grids at a time.

void interpolate(const GridSource& source, const StationBlock* stations, const GridCellBlock* cells,
                 int blocks, TravelTimeBlock* arrivals) {
  for (int b = 0; b < blocks; ++b) {
    const GridCellBlock& cell = cells[b];
    const StationBlock& at = stations[b];
    TravelTimeBlock& out = arrivals[b];
    const Floats x = source.x - load(at.x), y = source.y - load(at.y), z = source.z - load(at.z);
    store(out.range, sqrt((x * x + y * y) * (load(at.shrink) * source.shrink) + 1e-12f + z * z));

    const Floats east = load(cell.offset[0]), north = load(cell.offset[1]);
    const Floats down = load(cell.offset[2]), shrink = load(cell.squared_shrink);
    const Floats range = sqrt((east * east + north * north) * shrink + 1e-12f + down * down);
    const Floats per_range = 1.0f / range;
    const Floats shares[3] = {load(cell.share[0]), load(cell.share[1]), load(cell.share[2])};
    Floats columns[4][4];  // P and S at the upper node, then at the lower one
    for (int k = 0; k < 4; ++k) gather_four(cell.corners[k], columns[k]);
    for (int phase = 0; phase < 2; ++phase) {
      Floats value[4], fall[4];
      for (int k = 0; k < 4; ++k) {
        fall[k] = columns[k][phase + 2] - columns[k][phase];
        value[k] = columns[k][phase] + fall[k] * shares[2];
      }
      const auto blend = [](const Floats& from, const Floats& to, const Floats& share) {
        return from + (to - from) * share;
      };
      const Floats western = blend(value[0], value[1], shares[1]);
      const Floats eastward = blend(value[2], value[3], shares[1]) - western;
      const Floats northward = blend(value[1] - value[0], value[3] - value[2], shares[0]);
      const Floats downward =
          blend(blend(fall[0], fall[1], shares[1]), blend(fall[2], fall[3], shares[1]), shares[0]);
      const Floats factor = western + eastward * shares[0], radial = factor * per_range;
      const Floats by_east = radial * shrink * east + range * eastward * load(cell.per_km[0]);
      const Floats by_north = radial * shrink * north + range * northward * load(cell.per_km[1]);
      store(out.time[phase], factor * range);
      store(out.east[phase], by_east * source.cosine + by_north * source.sine);
      store(out.north[phase], by_north * source.cosine - by_east * source.sine);
      store(out.down[phase], radial * down + range * downward * load(cell.per_km[2]));
    }
  }
}
