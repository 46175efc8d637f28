// The kernels, in the C that CUDA and OpenCL share. `cuda.cu` or `opencl.cl` comes before this file, and `printer`
// replaces the marked part. Fields lie as [run, variable, z, y, x]. Every group has THREADS threads.

// <traced>
typedef float real;
#define NUMBER(digits) digits##f
#define VARIABLES 2
#define COEFFICIENTS 5
#define DIFFUSES(variable) ((variable) == 0)
#define SWEEPS 0
#define SLAB 0
#define SIGNALS 0
#define PLANES 3
#define DIRECTIONS 2
#define FIRST_LINK(variable) 1
#define BLOCK 4
#define TILE 32
#define RIM 4
#define STEPS 4
#define DRAWN 0
#define BOUND(u) { if (u[1] < NUMBER(0.0)) u[1] = NUMBER(0.0); }
#define REACT(u, xi, noises, apart, c, maps, stride, signals, odd) { u[0] += c[0] * xi + maps[0 * stride]; }
// </traced>

// A square of this side within a tile is still right after the STEPS of a launch.
#define INNER (TILE - 2 * RIM)

// A thread's cells lie one below the other, so that it has most of their neighbours along y in its own registers.
#define CELLS_PER_THREAD (TILE * TILE / THREADS)
#define LAST (CELLS_PER_THREAD - 1)
#define EACH_CELL UNROLL for (int own = 0; own < CELLS_PER_THREAD; ++own)

// This many cells lie before and after a tile in memory, so that no neighbour is out of bounds.
#define SPARE (TILE + 1)
#define PLANE (TILE * TILE + 2 * SPARE)

// The kernel keeps these kinds of noise in its registers. It draws the first two by itself.
#define NORMAL 1
#define EIGHT_POINT 2
#define FROZEN 3

typedef struct { unsigned a, b, c, d; } Words;

// This holds a cell's random numbers for the four steps of a block.
typedef struct { real first, second, third, fourth; } Numbers;

// This holds a run's key, and where its medium lies in the unbounded field of its noise.
typedef struct { unsigned key[4]; int x, y; } Source;

FUNCTION real power(real base, int times) {
    real product = base;
    for (int done = 1; done < times; ++done) product *= base;
    return product;
}

// Returns (exp x - 1) / x.
FUNCTION real exprel(real x) {
    return x == 0 ? NUMBER(1.0) : expm1(x) / x;
}

FUNCTION real positive_part(real x) {
    return x < 0 ? 0 : x;
}

FUNCTION int within_grid(int index, int size) {
    return index < 0 ? 0 : index < size ? index : size - 1;
}

// Returns the random number of one step of a block.
FUNCTION real of_step(Numbers numbers, int step) {
    return step == 0 ? numbers.first : step == 1 ? numbers.second : step == 2 ? numbers.third : numbers.fourth;
}

// The radius and the angle of the Box-Muller transform each come from one random word.
FUNCTION real radius_of(unsigned word) {
    // Rounded to float in both precisions, so that both see the same noise.
    return sqrt(NUMBER(-2.0) * log((real)(float)((word >> 1) | 1u) / NUMBER(2147483648.0)));
}

FUNCTION real angle_of(unsigned word) {
    return (real)(int)word * (NUMBER(3.141592653589793) / NUMBER(2147483648.0));
}

#define MIX(a, b, bits) a += b; b = ((b << bits) | (b >> (32 - bits))) ^ a;
#define TWO_ROUNDS(p, q, r, s) MIX(a, b, p) MIX(c, d, q) MIX(a, d, r) MIX(c, b, s)

// This is the generator Threefry-4x32-13.
FUNCTION Words threefry(Source source, int x, int y, int z, unsigned block) {
    const unsigned k0 = source.key[0], k1 = source.key[1], k2 = source.key[2], k3 = source.key[3];
    const unsigned k4 = 0x1BD11BDAu ^ k0 ^ k1 ^ k2 ^ k3;
    unsigned a = (unsigned)(source.x + x) + k0, b = (unsigned)(source.y + y) + k1, c = block + k2, d = (unsigned)z + k3;
    TWO_ROUNDS(10, 26, 11, 21) TWO_ROUNDS(13, 27, 23, 5)
    a += k1; b += k2; c += k3; d += k4 + 1;
    TWO_ROUNDS(6, 20, 17, 11) TWO_ROUNDS(25, 10, 18, 20)
    a += k2; b += k3; c += k4; d += k0 + 2;
    TWO_ROUNDS(10, 26, 11, 21) TWO_ROUNDS(13, 27, 23, 5)
    a += k3; b += k4; c += k0; d += k1 + 3;
    MIX(a, b, 6) MIX(c, d, 20)
    Words words = {a, b, c, d};
    return words;
}

// Returns rdnoise's keyed normal numbers for one cell and one block of steps.
FUNCTION Numbers draw(Source source, int x, int y, int z, unsigned block) {
    const Words w = threefry(source, x, y, z, block);
    const real early = radius_of(w.a), late = radius_of(w.c);
    Numbers normals = {
        early * cos(angle_of(w.b)), early * sin(angle_of(w.b)), late * cos(angle_of(w.d)), late * sin(angle_of(w.d))
    };
    return normals;
}

FUNCTION real eight_point(unsigned bits) {
    const real size = bits & 3u ? NUMBER(0.4283729905961323) : NUMBER(1.8572802003960462);
    return bits & 4u ? -size : size;
}

// Returns the keyed eight-point numbers. The same four words serve eight blocks, with half a word for each.
FUNCTION Numbers draw_eight_points(Source source, int x, int y, int z, unsigned block) {
    const Words w = threefry(source, x, y, z, block / 8);
    const unsigned index = block % 8 / 2;
    const unsigned bits = (index == 0 ? w.a : index == 1 ? w.b : index == 2 ? w.c : w.d) >> (16 * (block % 2));
    Numbers numbers = {eight_point(bits), eight_point(bits >> 4), eight_point(bits >> 8), eight_point(bits >> 12)};
    return numbers;
}

// Returns the flow into a tile's cell through its links, whose planes lie `stride` apart and have rows of `pitch`.
#define THROUGH(direction, x, y) \
    (links[(direction) * stride] * (plane[at + y * TILE + x] - plane[at]) \
     + links[(direction) * stride - y * pitch - x] * (plane[at - y * TILE - x] - plane[at]))
#define AXES (SWEEPS ? step % 2 * (DIRECTIONS + SLAB) : 0)
#define DIAGONALS (SWEEPS ? step / 2 % 2 * (DIRECTIONS + SLAB) : 0)
#define ALONG_THE_ROW THROUGH(AXES, 1, 0)
#define ALONG_THE_COLUMN THROUGH(AXES + 1, 0, 1)
#define ASLANT (DIRECTIONS == 4 ? THROUGH(DIAGONALS + 2, 1, 1) + THROUGH(DIAGONALS + 3, (-1), 1) : 0)

#define SIGNALS_NOW (signals + (first_signal + step) * SIGNALS)

// Takes the steps from `begin` up to `end` of one block. A group takes them all for one tile of one run, in registers.
// Each step invalidates one more ring of the tile, so tiles overlap, and only the INNER part of each is written.
// In a slab, a launch takes one step, and a tile is of one layer.
// `neighbours` holds 4 times a cell's neighbours along y plus those along x, or -1 outside the tissue. It lies
// `tissue_stride` apart from run to run. `planes` [run, plane, z, y, x] has a border of zeros about each layer.
// Unless the noise is DRAWN here, it is read from `noise` with the three strides. Further sources follow a block apart.
// The block's step 0 has the row `first_signal` of `signals` [step, signal].
KERNEL void advance(
    GLOBAL const real *before, GLOBAL real *after, GLOBAL const real *coefficients, GLOBAL const Source *sources,
    GLOBAL const int *neighbours, GLOBAL const real *planes, GLOBAL const int *corners, GLOBAL const real *noise,
    GLOBAL const real *signals, int tiles, int size, int rows, int layers, int tissue_stride, int start,
    int run_stride, int step_stride, int cell_stride, int first_signal, unsigned block, int begin, int end
) {
    SHARED real exchanged[2 * PLANE];  // threads write one plane while slower ones still read the other
    const int run = SLAB ? GROUP / tiles / layers : GROUP / tiles, z = SLAB ? GROUP / tiles % layers : 0;
    const int column = THREAD % TILE, first_row = THREAD / TILE * CELLS_PER_THREAD;
    const int x = corners[2 * (GROUP % tiles)] + column, top = corners[2 * (GROUP % tiles) + 1] + first_row;
    const int pitch = size + 2, sheet = pitch * (rows + 2), stride = sheet * layers;
    const int layer = size * rows, first_cell = z * layer + top * size + x;
    const size_t area = (size_t)layer * layers;
    real u[CELLS_PER_THREAD][VARIABLES], flow[CELLS_PER_THREAD][VARIABLES];
    real along_z[CELLS_PER_THREAD][VARIABLES];
    Numbers numbers[CELLS_PER_THREAD];
    int count[CELLS_PER_THREAD], side = 0;

#if COEFFICIENTS > 100
    // A heart cell's constants would spill from the registers. Being volatile, each is read only where it is used.
    SHARED volatile real c[COEFFICIENTS];
    for (int i = THREAD; i < COEFFICIENTS; i += THREADS) c[i] = coefficients[run * COEFFICIENTS + i];
    BARRIER;
#else
    real c[COEFFICIENTS];
    UNROLL for (int i = 0; i < COEFFICIENTS; ++i) c[i] = coefficients[run * COEFFICIENTS + i];
#endif
    before += run * area * VARIABLES;
    after += run * area * VARIABLES;
    planes += (size_t)run * PLANES * stride + z * sheet + pitch + 1;
    neighbours += (size_t)run * tissue_stride;
    noise += (size_t)run * run_stride;
    for (int at = THREAD; at < SPARE; at += THREADS)
        exchanged[at] = exchanged[PLANE - 1 - at] = exchanged[PLANE + at] = exchanged[2 * PLANE - 1 - at] = 0;
    EACH_CELL {
        const int y = top + own, cell = first_cell + own * size;
        count[own] = x >= 0 && x < size && y >= 0 && y < rows ? neighbours[cell] : -1;
        UNROLL for (int v = 0; v < VARIABLES; ++v) u[own][v] = count[own] < 0 ? 0 : before[v * area + cell];
    }
    EACH_CELL {
        if (count[own] < 0) continue;
        if (DRAWN == NORMAL) numbers[own] = draw(sources[run], x - size / 2, top + own - rows / 2, z, block);
        if (DRAWN == EIGHT_POINT) numbers[own] = draw_eight_points(sources[run], x - size / 2, top + own - rows / 2, z, block);
        if (DRAWN == FROZEN) numbers[own].first = noise[first_cell + own * size];
    }
    UNROLL for (int taken = 0; taken < STEPS; ++taken) {
        const int step = STEPS == BLOCK ? taken : begin + taken;
        if (STEPS > 1 && (step < begin || step >= end)) continue;  // PoCL miscompiles a lone barrier in a branch
        UNROLL for (int v = 0; v < VARIABLES; ++v) {
            if (!DIFFUSES(v)) continue;
            const real weight = step % 2 ? c[VARIABLES + v] : c[v];
            EACH_CELL if (SLAB && count[own] >= 0) {
                const int cell = first_cell + own * size;
                along_z[own][v] = 0;
                UNROLL for (int up = -1; up <= 1; up += 2) {
                    if (z + up < 0 || z + up >= layers || neighbours[cell + up * layer] < 0) continue;
                    GLOBAL const real *links = planes + (size_t)(FIRST_LINK(v) + AXES + DIRECTIONS) * stride;
                    const real link = DIRECTIONS ? links[(top + own) * pitch + x - (up < 0) * sheet] : 1;
                    along_z[own][v] += weight * link * (before[v * area + cell + up * layer] - u[own][v]);
                }
                if (SWEEPS) u[own][v] += along_z[own][v];
            }
            UNROLL for (int pass = 0; pass <= SWEEPS; ++pass) {
                side = PLANE - side;
                IN_SHARED real *plane = exchanged + side + SPARE + first_row * TILE + column;
                EACH_CELL plane[own * TILE] = u[own][v];
                BARRIER;
                EACH_CELL {
                    // Cells outside hold 0 and are not counted, so nothing flows across the edge.
                    const int at = own * TILE, along_y = count[own] >> 2, along_x = count[own] & 3;
                    const real above = own > 0 ? u[own - (own > 0)][v] : plane[at - TILE];
                    const real below = own < LAST ? u[own + (own < LAST)][v] : plane[at + TILE];
                    const real beside = plane[at - 1] + plane[at + 1];
                    if (DIRECTIONS) {
                        if (count[own] < 0) continue;
                        GLOBAL const real *links = planes + (size_t)FIRST_LINK(v) * stride + (top + own) * pitch + x;
                        if (!SWEEPS) flow[own][v] = ALONG_THE_ROW + ALONG_THE_COLUMN + ASLANT;
                        else flow[own][v] = pass == 0 ? ALONG_THE_COLUMN + ASLANT : ALONG_THE_ROW;
                    }
                    else if (!SWEEPS) flow[own][v] = beside + (above + below) - (along_y + along_x) * u[own][v];
                    else flow[own][v] = pass == 0 ? above + below - along_y * u[own][v] : beside - along_x * u[own][v];
                    flow[own][v] *= weight;
                }
                EACH_CELL if (SWEEPS && count[own] >= 0) u[own][v] += flow[own][v];
            }
        }
        EACH_CELL {
            if (count[own] < 0) continue;
            GLOBAL const real *noises = noise + (start + step * step_stride + (first_cell + own * size) * cell_stride);
            const real xi = DRAWN ? of_step(numbers[own], DRAWN == FROZEN ? 0 : step) : *noises;
            if (SWEEPS) BOUND(u[own])
            REACT(u[own], xi, noises, (BLOCK * area), (c + 2 * VARIABLES), (planes + (top + own) * pitch + x), (size_t)stride, SIGNALS_NOW, step % 2)
            UNROLL for (int v = 0; v < VARIABLES; ++v)
                if (!SWEEPS && DIFFUSES(v)) u[own][v] += SLAB ? flow[own][v] + along_z[own][v] : flow[own][v];
            BOUND(u[own])
        }
    }
    if (column < RIM || column >= RIM + INNER) return;
    EACH_CELL {
        if (count[own] < 0 || first_row + own < RIM || first_row + own >= RIM + INNER) continue;
        UNROLL for (int v = 0; v < VARIABLES; ++v) after[v * area + first_cell + own * size] = u[own][v];
    }
}

// The other kernels have a thread for each of `items`.

// Copies windows to `out` [window, plane, y, x]. `places` holds the run, left and top of each. A run has so many
// `planes`, one for each variable and layer.
KERNEL void gather(
    int items, GLOBAL const real *fields, GLOBAL real *out, GLOBAL const int *places, int size, int rows, int planes,
    int width, int height
) {
    const int item = GROUP * THREADS + THREAD;
    if (item >= items) return;
    const int plane = item / width / height % planes;
    GLOBAL const int *place = places + 3 * (item / width / height / planes);
    const int x = place[1] + item % width, y = place[2] + item / width % height;
    out[item] = x < size && y < rows ? fields[((size_t)(place[0] * planes + plane) * rows + y) * size + x] : 0;
}

// Writes the means over squares of 2 x 2 cells to `out` [window, variable, y, x], for the runs in `places`. A mean is
// NaN unless its cells lie between the variable's two `limits`.
KERNEL void halve(
    int items, GLOBAL const real *fields, GLOBAL real *out, GLOBAL const int *places, GLOBAL const real *limits,
    int size, int rows, real nan_value
) {
    const int item = GROUP * THREADS + THREAD, width = (size + 1) / 2, height = (rows + 1) / 2;
    if (item >= items) return;
    const int variable = item / width / height % VARIABLES, run = places[3 * (item / width / height / VARIABLES)];
    const int left = 2 * (item % width), top = 2 * (item / width % height);
    const int right = left + 1 < size ? left + 1 : left, bottom = top + 1 < rows ? top + 1 : top;
    GLOBAL const real *plane = fields + (size_t)(run * VARIABLES + variable) * size * rows;
    const real a = plane[top * size + left], b = plane[bottom * size + left];
    const real c = plane[top * size + right], d = plane[bottom * size + right];
    const real low = limits[2 * variable], high = limits[2 * variable + 1];
    const int within = low < a && a < high && low < b && b < high && low < c && c < high && low < d && d < high;
    out[item] = within ? NUMBER(0.25) * ((a + b) + (c + d)) : nan_value;
}

// Copies one run's fields as a medium sees them that has moved by (x, y). `nearest` holds the flat index of the cell
// inside that is nearest to each.
KERNEL void shift_fields(
    int items, GLOBAL const real *fields, GLOBAL real *out, GLOBAL const int *nearest, GLOBAL const int *neighbours,
    int run, int tissue_stride, int size, int rows, int x, int y
) {
    const int item = GROUP * THREADS + THREAD, area = size * rows;
    if (item >= items) return;
    const int cell = item % area, column = cell % size + x, row = cell / size + y;
    const int source = nearest[within_grid(row, rows) * size + within_grid(column, size)];
    const size_t plane = (size_t)run * items + item / area * area;
    out[plane + cell] = neighbours[(size_t)run * tissue_stride + cell] < 0 ? 0 : fields[plane + source];
}

// Copies one run's part of `state` [run, z, y, x] likewise. A cell that comes in has no earlier value.
KERNEL void shift_noise(
    int items, GLOBAL const real *state, GLOBAL real *out, int run, int width, int height, int x, int y, real nan_value
) {
    const int item = GROUP * THREADS + THREAD;
    if (item >= items) return;
    const int column = item % width + x, row = item / width % height + y;
    const int is_known = column == within_grid(column, width) && row == within_grid(row, height);
    out[(size_t)run * items + item] = is_known ? state[(size_t)run * items + item + y * width + x] : nan_value;
}

// Copies some steps of one source's `noise`, which has the strides of `advance`, to its place in `out`
// [run, source, step, cell].
KERNEL void lay_out(
    int items, GLOBAL const real *noise, GLOBAL real *out, int area, int source, int sources, int start,
    int run_stride, int step_stride, int cell_stride, int begin, int end
) {
    const int item = GROUP * THREADS + THREAD;
    if (item >= items) return;
    const size_t run = item / area, cell = item % area;
    for (int step = begin; step < end; ++step)
        out[((run * sources + source) * BLOCK + step) * area + cell]
            = noise[run * run_stride + (start + step * step_stride) + cell * cell_stride];
}

// Takes the normal field `state` [run, z, y, x] through some steps of a block, and writes each to `out`
// [run, step, z, y, x]. NaN marks a cell with no earlier value.
KERNEL void advance_noise(
    int items, GLOBAL real *state, GLOBAL real *out, GLOBAL const Source *sources, int width, int height, int depth,
    int left, int top, int bottom, real kept, real renewed, unsigned block, int begin, int end
) {
    const int item = GROUP * THREADS + THREAD, area = width * height * depth;
    if (item >= items) return;
    const int run = item / area, cell = item % area, line = cell / width;
    const Numbers fresh = draw(sources[run], left + cell % width, top + line % height, bottom + line / height, block);
    real value = state[item];
    for (int step = begin; step < end; ++step) {
        value = value != value ? of_step(fresh, step) : kept * value + renewed * of_step(fresh, step);
        out[((size_t)run * BLOCK + step) * area + cell] = value;
    }
    state[item] = value;
}

// Smooths planes down their columns and transposes them, so that a pass for each axis smooths all. A plane comes with
// `rows + taps - 1` rows of `columns`. `bounded` maps the result to the uniform distribution.
KERNEL void smooth(
    int items, GLOBAL const real *planes, GLOBAL real *out, GLOBAL const real *weights, int taps, int rows,
    int columns, int bounded
) {
    const int item = GROUP * THREADS + THREAD;
    if (item >= items) return;
    const int x = item % columns, y = item / columns % rows;
    const size_t plane = item / columns / rows;
    real total = 0;
    for (int tap = 0; tap < taps; ++tap)
        total += weights[tap] * planes[(plane * (rows + taps - 1) + y + tap) * columns + x];
    out[(plane * columns + x) * rows + y] = bounded ? sqrt(NUMBER(3.0)) * erf(total / sqrt(NUMBER(2.0))) : total;
}
