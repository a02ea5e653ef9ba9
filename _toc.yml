format: jb-book
root: book/intro
parts:
  - caption: The paper
    numbered: 2
    chapters:
      - file: book/01-model
      - file: book/02-averaging
      - file: book/03-fourier
      - file: book/04-map
      - file: book/05-upper-bound
      - file: book/06-lower-bound
      - file: book/07-other-estimators
      - file: book/08-simulations
  - caption: Beyond the paper
    numbered: 2
    chapters:
      - file: book/09-orthogonal-arrays
      - file: book/10-your-data
      - file: book/11-wavelets
      - file: book/12-your-estimator
  - caption: Appendices
    chapters:
      - file: book/appendix/notation
      - file: book/appendix/paper-map
      - file: book/appendix/departures
      - file: book/appendix/assignments
      - file: book/appendix/teaching
      - file: book/appendix/performance
      - file: book/appendix/api
      - file: book/appendix/references
