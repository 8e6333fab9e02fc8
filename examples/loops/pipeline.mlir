// Two passes through a temporary: T = A * A by elements, then B = A + T. Fusing them saves the
// temporary and the second read of A:
//   mlir-opt --no-implicit-module --affine-loop-fusion pipeline.mlir -o fused.mlir
func.func @pipeline(%A: memref<512x512xf64>, %B: memref<512x512xf64>) {
  %T = memref.alloc() : memref<512x512xf64>
  affine.for %i = 0 to 512 {
    affine.for %j = 0 to 512 {
      %a = affine.load %A[%i, %j] : memref<512x512xf64>
      %square = arith.mulf %a, %a : f64
      affine.store %square, %T[%i, %j] : memref<512x512xf64>
    }
  }
  affine.for %i = 0 to 512 {
    affine.for %j = 0 to 512 {
      %a = affine.load %A[%i, %j] : memref<512x512xf64>
      %t = affine.load %T[%i, %j] : memref<512x512xf64>
      %sum = arith.addf %a, %t : f64
      affine.store %sum, %B[%i, %j] : memref<512x512xf64>
    }
  }
  return
}
