% The files beside this one were written by GNU Octave 7.3.0, with `octave-cli make.m`.
save_header_format_string("# Created by Octave 7.3.0");  % the default names the user and the host

A = reshape(1:12, 2, 2, 3) / 4;
save text.mat A
save -binary binary.mat A
save -hdf5 hdf5.mat A
save -zip zip.mat A

pars = {1.4, 0.3};
r.labels = {["ab"; "cd"], "Hénon"};  % Octave overstates the length of the first
r.A = A;
r.run.single = single(A);
r.run.sparse = {sparse(A(:, :, 1)), sparse(2, 2), A(:, :, 3)};
r.run.logical = {sparse(true(2)), sparse(logical([0 1; 0 0]))};
steps = struct("t", {0, 1, 2}, "A", {A(:, :, 1), A(:, :, 2), A(:, :, 3)});
save -v6 v6.mat pars r steps
save -v7 v7.mat pars r steps
