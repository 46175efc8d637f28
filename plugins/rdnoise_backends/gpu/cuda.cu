// The macros that `kernels.h` uses, defined for CUDA.
#define KERNEL extern "C" __global__ __launch_bounds__(THREADS)
#define FUNCTION __device__ inline
#define GLOBAL
#define SHARED __shared__
#define IN_SHARED
#define BARRIER __syncthreads()
#define GROUP ((int)blockIdx.x)
#define THREAD ((int)threadIdx.x)
#define UNROLL _Pragma("unroll")

