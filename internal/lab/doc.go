// Package lab runs real daemons on an emulated mesh.
//
// Each router is an anonymous network namespace whose only ways out are TAP
// devices, joined by package radio. Nothing leads to the host's network, and
// nothing outlives the process that made the mesh.
//
//	if err := lab.GainPrivilege(); err != nil { … } // May run the program anew.
//	mesh, err := lab.New(lab.Config{Topology: grid, Daemon: "bin/earshot"})
//	defer mesh.Close()
//	err = mesh.Start(ctx)
//	err = mesh.AwaitMaps(ctx)
//	resp, err := mesh.Routers[8].Client.Get(lab.URL + "/files/hello")
//
// Tests use package labtest, which does all but the last line.
package lab
