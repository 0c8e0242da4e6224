from rig.results.solver_reference import write_page

write_page()
