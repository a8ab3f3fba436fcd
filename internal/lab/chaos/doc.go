// Package chaos puts a mesh of real daemons through rounds of faults.
//
// A round is a storm and then a calm. In the storm every kind of fault strikes at
// least once, while clients read and publish. In the calm the mesh must come to
// agree with itself and with what the clients were told. The seed fixes the faults
// and the requests, but not how they interleave.
package chaos
