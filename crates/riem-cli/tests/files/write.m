% Writes the files here that Octave saves, so that the tests need no Octave: octave-cli write.m
save_header_format_string(['# Created by Octave ' version()]);
A1 = [2 1; 1 2];
A2 = [4 1; 1 4];
A3 = [90 1; 1 90];
g = @(x) x * A3;
note = sprintf('as saved:\n# name: A4\n# type: matrix\n# rows: 2\n# columns: 2\n 70 1\n 1 70\n');
kept = find([1 0 1]);
study.spectra = {[2 1i; -1i 2], [4 3i; -3i 4]};
study.names = {'Cz', 'été'};
study.gaps = {A1, [], A2};
study.signals = reshape(mod((1:24) .^ 3, 17), 12, 2);
for format = {'text', 'hdf5', 'v7'}
  path = @(name) ['octave_' name '_' format{1} '.mat'];
  save(['-' format{1}], path('study'), 'study');
  if ~strcmp(format{1}, 'v7')
    save(['-' format{1}], path('function'), 'A1', 'A2', 'g', 'note', 'kept');
  end
end
save('-text', 'octave_appended.mat', 'A1');
A1 = A2;
save('-text', '-append', 'octave_appended.mat', 'A1');
