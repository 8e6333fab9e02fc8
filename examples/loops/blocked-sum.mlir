// Sums the lower triangle of a matrix in strips of 16 columns, and reads a count for each even
// column above it.
#strip_start = affine_map<(d0) -> (d0)>
#strip_end = affine_map<(d0)[s0] -> (d0 + 16, s0)>
#lower = affine_set<(d0, d1) : (d0 - d1 >= 0)>
#even = affine_set<(d0) : (d0 mod 2 == 0)>
module {
  memref.global "private" @counts : memref<4096xf32> = uninitialized
  func.func private @report(f64)
  func.func @blocked_sum(%A: memref<?x?xf64>, %size: i32) attributes {llvm.emit_c_interface} {
    %c0 = arith.constant 0 : index
    %zero = arith.constant 0.000000e+00 : f64
    %rows = memref.dim %A, %c0 : memref<?x?xf64>
    %columns = arith.index_cast %size : i32 to index
    %sums = memref.alloc(%rows) {alignment = 64 : i64} : memref<?xf64>
    %counts = memref.get_global @counts : memref<4096xf32>
    affine.for %strip = 0 to %columns step 16 {
      affine.for %i = 0 to %rows {
        %sum = affine.for %j = max #strip_start(%strip) to min #strip_end(%strip)[%columns]
            iter_args(%partial = %zero) -> (f64) {
          %term = affine.if #lower(%i, %j) -> f64 {
            %a = affine.load %A[%i, %j] : memref<?x?xf64>
            affine.yield %a : f64
          } else {
            affine.if #even(%j) {
              %half = affine.apply affine_map<(d0) -> (d0 floordiv 2)>(%j)
              %count = affine.load %counts[%half] : memref<4096xf32>
            }
            affine.yield %zero : f64
          }
          %next = arith.addf %partial, %term : f64
          affine.yield %next : f64
        }
        affine.store %sum, %sums[symbol(%rows) - %i - 1] : memref<?xf64>
        func.call @report(%sum) : (f64) -> ()
      }
    }
    memref.dealloc %sums : memref<?xf64>
    return
  }
}
