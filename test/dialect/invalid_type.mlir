// The rules of the tensor type.

// RUN: edge-opt %s --split-input-file --verify-diagnostics

// expected-error @below {{shapes are run-time values: expected '?' for each rank, found a number}}
func.func private @f(!edge.tensor<3xi64, empty = 0>)

// -----

// expected-error @below {{expected a Boolean, integer, float or tuple type, found 'f16'}}
func.func private @f(!edge.tensor<?xf16, empty = 0>)

// -----

// expected-error @below {{expected a Boolean, integer, float or tuple type, found 'si64'}}
func.func private @f(!edge.tensor<?xsi64, empty = 0>)

// -----

// expected-error @below {{expected a Boolean, integer, float or tuple type, found 'tuple<tuple<i64>>'}}
func.func private @f(!edge.tensor<?xtuple<tuple<i64>>, empty = (0)>)

// -----

// expected-error @below {{literal is no value of type 'i1'}}
func.func private @f(!edge.tensor<?xi1, empty = 0>)

// -----

// expected-error @below {{expected ','}}
func.func private @f(!edge.tensor<?xi64>)

// -----

// expected-error @below {{invalid kind of attribute specified}}
func.func private @f(!edge.tensor<?xi64, empty = 0, format = 3>)
